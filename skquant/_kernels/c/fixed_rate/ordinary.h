/* Tells the values that get codes from NaN, infinities and markers. */
#pragma once

#include "../numbers.h"
#include "fixed_rate.h"

/* Asks for memory that a loop through `values` will soon reach. It need not exist. */
TEMPLATE void fetch_ahead(const void *values) {
#ifdef __GNUC__
    __builtin_prefetch((const void *)((uintptr_t)values + 4096));
#endif
}

TEMPLATE bool is_ordinary(double x, Ordinary o) {
    return (x >= o.low) & (x <= o.high) & ((x <= o.below) | (x >= o.above));
}

/* Compares in the values' own type, which holds the bounds exactly. */
TEMPLATE bool all_within(const void *x, int itemsize, int64_t n, Ordinary o, bool has_gap) {
    const float low = (float)o.low, high = (float)o.high;
    const float below = (float)o.below, above = (float)o.above;
    int32_t narrow = -1;
    int64_t wide = -1;
    for (int64_t i = 0; i < n; i++) {
        if (itemsize == 4) {
            const float value = ((const float *)x)[i];
            narrow &= -((value >= low) & (value <= high) &
                        (!has_gap | (value <= below) | (value >= above)));
        } else {
            const double value = ((const double *)x)[i];
            wide &=
                -(int64_t)(has_gap ? is_ordinary(value, o) : (value >= o.low) & (value <= o.high));
        }
    }
    return narrow && wide;
}

TEMPLATE bool all_ordinary(const void *x, int itemsize, int64_t n, Ordinary o) {
    return o.below < o.above ? all_within(x, itemsize, n, o, true)
                             : all_within(x, itemsize, n, o, false);
}
