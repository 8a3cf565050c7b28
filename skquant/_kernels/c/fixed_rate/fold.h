/* A group's sum or maximum, taken by halves: a fixed order that suits vectors of any width. */
#pragma once

#include "../numbers.h"
#include "fixed_rate.h"

/* Combines values[other] into values[i]. */
typedef void Combine(void *values, int i, int other);

static inline void add_floats(void *values, int i, int other) {
    ((float *)values)[i] += ((float *)values)[other];
}

static inline void add_doubles(void *values, int i, int other) {
    ((double *)values)[i] += ((double *)values)[other];
}

static inline void keep_larger_double(void *values, int i, int other) {
    double *doubles = values;
    doubles[i] = max_double(doubles[i], doubles[other]);
}

TEMPLATE void fold_half(void *values, Combine *combine, int half) {
    for (int i = 0; i < half; i++) combine(values, i, i + half);
}

/* Leaves the result in values[0]. Written out, so that each loop has a constant length. */
TEMPLATE void fold_group(void *values, Combine *combine) {
    fold_half(values, combine, 64);
    fold_half(values, combine, 32);
    fold_half(values, combine, 16);
    fold_half(values, combine, 8);
    fold_half(values, combine, 4);
    fold_half(values, combine, 2);
    fold_half(values, combine, 1);
}
