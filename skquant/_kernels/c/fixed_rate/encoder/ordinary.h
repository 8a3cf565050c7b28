/* Tells the values that get codes from NaN, infinities and markers. */
#pragma once

#include "../../numbers.h"
#include "arguments.h"

TEMPLATE bool is_ordinary(double x, Ordinary o) {
    return (x >= o.low) & (x <= o.high) & ((x <= o.below) | (x >= o.above));
}

/* Compares in the values' type, which holds the bounds exactly. The results are gathered in an
 * integer of the same width, so that the loop is vectorised. */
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
