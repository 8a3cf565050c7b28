/* Asks for memory before a loop reaches it. This changes only the speed. */
#pragma once

#include "../../numbers.h"
#include "arguments.h"

/* The processor's own prefetching stops at the end of a 4 KB page, so this looks one page ahead.
 * The address need not exist. */
TEMPLATE void prefetch_ahead(const void *values) {
#ifdef __GNUC__
    __builtin_prefetch((const void *)((uintptr_t)values + 4096));
#endif
}

TEMPLATE void prefetch_ahead_of_group(const void *group, int itemsize) {
    for (int at = 0; at < GROUP * itemsize; at += 64) prefetch_ahead((const char *)group + at);
}
