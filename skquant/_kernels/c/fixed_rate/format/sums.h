/* Sums a group by adding its second half to its first, again and again. The order is fixed, so that
 * vectors of any width round alike. */
#pragma once

#include "arguments.h"
#include "lanes.h"

/* The first four halvings, which leave eight sums. */
#define SUM_OF_SIXTEEN(v, i) \
    ((SUM_OF_FOUR(v, i) + SUM_OF_FOUR(v, i + 16)) + \
     (SUM_OF_FOUR(v, i + 8) + SUM_OF_FOUR(v, i + 24)))
#define SUM_OF_FOUR(v, i) ((v[i] + v[i + 64]) + (v[i + 32] + v[i + 96]))

TEMPLATE float sum_of_floats(const float *restrict values) {
    ALIGNED float sums[8];
    NO_UNROLL
    for (int i = 0; i < 8; i++) sums[i] = SUM_OF_SIXTEEN(values, i);
    return sum_of_eight(sums);
}

TEMPLATE double sum_of_eight_doubles(const double *v) {
    return ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]));
}

TEMPLATE double sum_of_doubles(const double *restrict values) {
    ALIGNED double sums[8];
    NO_UNROLL
    for (int i = 0; i < 8; i++) sums[i] = SUM_OF_SIXTEEN(values, i);
    return sum_of_eight_doubles(sums);
}
