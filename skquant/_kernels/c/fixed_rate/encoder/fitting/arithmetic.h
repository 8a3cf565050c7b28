/* Sums, logarithms and ranks, which round alike on every machine. */
#pragma once

#include "../../../numbers.h"

static const double LN_2 = 0.6931471805599453, SQRT_HALF = 0.7071067811865476;

static double total(const double *x, int64_t n) {
    double sum = 0;
    for (int64_t i = 0; i < n; i++) sum += x[i];
    return sum;
}

static double binary_log(double x) {
    if (x == 0) return -INFINITY;
    int exponent = 0;
    frexp(x * SQRT_HALF, &exponent);
    const double mantissa = ldexp(x, -exponent), s = (mantissa - 1) / (mantissa + 1), t = s * s;
    return exponent + s * (2 + t * (2.0 / 3 + t * (2.0 / 5 + t * (2.0 / 7)))) * (1 / LN_2);
}

static double exponential(double x) {
    const double t = x / -32;
    double inverse = 1 + t * (1 + t * (1.0 / 2 + t * (1.0 / 6 + t * (1.0 / 24))));
    for (int i = 0; i < 5; i++) inverse *= inverse;
    return 1 / inverse;
}

/* NaN gives `low`. */
static double clip(double x, double low, double high) {
    return min_double(max_double(x, low), high);
}

/* Returns what `x[rank]` would be after sorting. It overwrites `x`, and as many `spare` values.
 * This is quickselect, with a loop that has no branch to mispredict. */
static double value_of_rank(double *x, int64_t n, int64_t rank, double *spare) {
    for (;;) {
        const double pivot = x[n * 3 / 8];
        int64_t n_below = 0, n_above = 0;
        for (int64_t i = 0; i < n; i++) {
            const double value = x[i];
            x[n_below] = spare[n_above] = value;
            n_below += value<pivot, n_above += value> pivot;
        }
        if (rank < n_below) {
            n = n_below;
        } else if (rank >= n - n_above) {
            double *above = spare;
            rank -= n - n_above, n = n_above, spare = x, x = above;
        } else {
            return pivot;
        }
    }
}
