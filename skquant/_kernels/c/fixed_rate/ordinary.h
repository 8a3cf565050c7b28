/* Tells the values that get codes from NaN, infinities and markers. */
#pragma once

#include "../numbers.h"
#include "fixed_rate.h"

TEMPLATE bool is_ordinary(double x, Ordinary o) {
    return (x >= o.low) & (x <= o.high) & ((x <= o.below) | (x >= o.above));
}

/* Compares in the values' own type, which holds the bounds exactly. */
TEMPLATE bool all_ordinary(const void *x, int itemsize, int64_t n, Ordinary o) {
    const float low = (float)o.low, high = (float)o.high;
    const float below = (float)o.below, above = (float)o.above;
    int32_t narrow = -1;
    int64_t wide = -1;
    for (int64_t i = 0; i < n; i++) {
        if (itemsize == 4) {
            const float value = ((const float *)x)[i];
            narrow &= -((value >= low) & (value <= high) & ((value <= below) | (value >= above)));
        } else {
            wide &= -(int64_t)is_ordinary(((const double *)x)[i], o);
        }
    }
    return narrow && wide;
}
