/* The encoder's side of `rtol`: the logarithm that format/expander.h undoes, and the check of the
 * tolerance. Stores that are appended to rely on the logarithm's bits, so it must not change. */
#pragma once

#include "../format/expander.h"
#include "arguments.h"

/* With s = (m - 1) / (m + 1), log2(m) / s is a smooth function of s^2. This polynomial equals it at
 * seven Chebyshev nodes, for m from sqrt(1/2) to sqrt(2). The logarithm is right to 2e-16. */
static const double LOGARITHM_TERMS[7] = {
    0x1.71547652b82ffp+1, 0x1.ec709dc39ca40p-1, 0x1.2776c516a083cp-1, 0x1.a61756810b0f8p-2,
    0x1.484fa9965bc9cp-2, 0x1.0bb80a92c80ccp-2, 0x1.f17dfd13ae0efp-3,
};
static const double ROOT_OF_HALF = 0x1.6a09e667f3bcdp-1;

/* Splits a positive number into m * 2^exponent, with m from sqrt(1/2) to sqrt(2), and writes s in
 * place of m. Any other number gets the exponent NaN. */
TEMPLATE void reduce_argument(double x, bool may_be_subnormal, double *exponent, double *s) {
    const bool is_scaled = may_be_subnormal && x < DBL_MIN;
    const uint64_t one = bits_of_double(1), root = bits_of_double(ROOT_OF_HALF);
    const uint64_t bits = bits_of_double(x * (is_scaled ? 0x1p54 : 1)) + (one - root);
    const double m = double_of((bits << 12 >> 12) + root);
    const double biased = double_of(bits >> 52 | bits_of_double(0x1p52));
    const double bias = is_scaled ? 0x1p52 + 1023 + 54 : 0x1p52 + 1023;
    *exponent = (x > 0) & (x <= DBL_MAX) ? biased - bias : NAN;
    *s = (m - 1) / (m + 1);
}

/* The work is parted into short loops, of which the CPU can overlap more rounds than of one. */
TEMPLATE void compress_run(const void *restrict x, int itemsize, int n, Compressor compressor,
                           bool has_knee, double *restrict counts) {
    const double per_knee = has_knee ? 1 / compressor.knee : 0, per_step = 1 / compressor.step;
    ALIGNED double exponents[EXPANDED_RUN];
    for (int i = 0; i < n; i++) {
        const double magnitude = fabs(value_at(x, itemsize, i));
        reduce_argument(has_knee ? 1 + magnitude * per_knee : magnitude, itemsize == 8 && !has_knee,
                        &exponents[i], &counts[i]);
    }
    for (int i = 0; i < n; i++) {
        const double s = counts[i];
        counts[i] = (exponents[i] + s * polynomial_at(s * s, LOGARITHM_TERMS, 7)) * per_step;
    }
    for (int i = 0; i < n; i++) {
        const double nearest = round_half_up(counts[i]);
        const double count = fabs(counts[i] - nearest) <= compressor.snap ? nearest : counts[i];
        /* Adding 0 turns -0 into 0. */
        counts[i] = has_knee ? copysign(count, value_at(x, itemsize, i)) + 0.0 : count;
    }
}

/* Writes each value's logarithm in steps, by the formula of `Compressor`. */
NOINLINE void compress(Matrix x, Compressor compressor, Matrix counts) {
    for (int64_t at = 0; at < x.cols; at += EXPANDED_RUN) {
        ALIGNED double run[EXPANDED_RUN];
        const int n = (int)min_int64(EXPANDED_RUN, x.cols - at);
        const void *from = run_of(x, at, n).data;
        void *to = run_of(counts, at, n).data;
        if (x.itemsize == 4)
            compressor.knee ? compress_run(from, 4, n, compressor, true, run)
                            : compress_run(from, 4, n, compressor, false, run);
        else
            compressor.knee ? compress_run(from, 8, n, compressor, true, run)
                            : compress_run(from, 8, n, compressor, false, run);
        if (counts.itemsize == 4)
            for (int i = 0; i < n; i++) ((float *)to)[i] = (float)run[i];
        else
            memcpy(to, run, n * sizeof *run);
    }
}

/* Few values are beyond the tolerance, so runs of this many are first counted, in vectors, and only
 * then searched. It changes only the speed. */
enum { BEYOND_RUN = 64 };

TEMPLATE bool is_beyond(const void *x, const void *y, int itemsize, int64_t i, double rtol,
                        double atol) {
    const double original = value_at(x, itemsize, i);
    const double error = fabs(value_at(y, itemsize, i) - original);
    return (original == original) & !(error <= atol + rtol * fabs(original));
}

TEMPLATE int64_t beyond_loop(const void *x, const void *y, int itemsize, int64_t n, double rtol,
                             double atol, Matrix positions) {
    int64_t count = 0;
    for (int64_t at = 0; at < n; at += BEYOND_RUN) {
        const int64_t end = min_int64(at + BEYOND_RUN, n);
        int64_t n_beyond = 0;
        for (int64_t i = at; i < end; i++) n_beyond += is_beyond(x, y, itemsize, i, rtol, atol);
        for (int64_t i = at; n_beyond && i < end; i++) {
            if (positions.itemsize == 4)
                ((int32_t *)positions.data)[count] = (int32_t)i;
            else
                ((int64_t *)positions.data)[count] = i;
            count += is_beyond(x, y, itemsize, i, rtol, atol);
        }
    }
    return count;
}

/* Lists the places where `y` is not within the tolerance of `x`, and returns their number. `y` has
 * the type of `x`. NaN in `x` is a hole and is left out, but in `y` it is beyond any tolerance. */
NOINLINE int64_t find_beyond(Matrix x, const void *y, double rtol, double atol, Matrix positions) {
    return x.itemsize == 4 ? beyond_loop(x.data, y, 4, x.cols, rtol, atol, positions)
                           : beyond_loop(x.data, y, 8, x.cols, rtol, atol, positions);
}
