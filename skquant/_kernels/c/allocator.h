/* The allocator of all code that decodes. A user of the C decoder may name another; see skq.h. */
#pragma once

#include <stdlib.h>

#if defined(SKQ_MALLOC) != defined(SKQ_FREE)
#error "Define both SKQ_MALLOC and SKQ_FREE, or neither."
#elif defined(SKQ_MALLOC)
void *SKQ_MALLOC(size_t size);
void SKQ_FREE(void *memory);
#else
#define SKQ_MALLOC malloc
#define SKQ_FREE free
#endif
