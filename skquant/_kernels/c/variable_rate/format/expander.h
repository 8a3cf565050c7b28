/* From a plane's numbers to values that were companded: the grid gives a number of octaves, and the
 * expander raises 2 to that power. It calls no `exp2`, whose last bits differ between machines. */
#pragma once

#include "../../allocator.h"
#include "grid.h"

/* This polynomial equals 2^f at eleven Chebyshev nodes, stretched so that the outer two are 0
 * and 1. Between them its relative error is under 6e-16. */
static const double POWER_TERMS[11] = {
    0x1.0000000000000p+0,  0x1.62e42fefa382dp-1,  0x1.ebfbdff84198fp-3,  0x1.c6b08d6abd90dp-5,
    0x1.3b2ab7b30bb27p-7,  0x1.5d87e34edc754p-10, 0x1.430b8e6a94bd8p-13, 0x1.ff8204a1c522cp-17,
    0x1.657db8e534613p-20, 0x1.954f10e41f678p-24, 0x1.57b05d93f3e2bp-27,
};

/* Beyond this many octaves, every power is 0 or infinite. */
enum { MAX_OCTAVES = 1100 };

/* How many values are expanded at a time. It changes only the speed, and the use of the stack. */
enum { EXPANDED_RUN = 512 };

/* Evaluates a polynomial with an odd number of terms. The even and the odd powers each follow
 * Horner's rule, which halves the chain of operations that wait for one another. */
TEMPLATE double polynomial_at(double x, const double *terms, int n_terms) {
    const double square = x * x;
    double even = terms[n_terms - 1], odd = terms[n_terms - 2];
    UNROLL
    for (int k = n_terms - 3; k >= 0; k -= 2) even = even * square + terms[k];
    UNROLL
    for (int k = n_terms - 4; k >= 1; k -= 2) odd = odd * square + terms[k];
    return even + x * odd;
}

/* Returns 2^octaves, for up to MAX_OCTAVES either way. NaN passes through. */
TEMPLATE double two_to_the(double octaves) {
    const double whole = floor(octaves);
    /* Adding 2^52 leaves an integer in the low bits. It is split between two exponents, so that
     * both are those of normal numbers, and only the last product can round. */
    const uint64_t both = bits_of_double(whole + (0x1p52 + 2 * 1023)), half = both >> 1;
    return polynomial_at(octaves - whole, POWER_TERMS, 11) * double_of(half << 52) *
           double_of((both - half) << 52);
}

TEMPLATE void expand_loop(double *restrict run, int n, double knee, bool has_knee) {
    for (int i = 0; i < n; i++)
        run[i] =
            has_knee ? copysign(knee * (two_to_the(fabs(run[i])) - 1), run[i]) : two_to_the(run[i]);
}

TEMPLATE void store_loop(const double *restrict run, int n, Grid grid, void *restrict values,
                         int itemsize) {
    for (int i = 0; i < n; i++) {
        const double value = max_double(grid.low, min_double(grid.high, run[i]));
        if (itemsize == 4)
            ((float *)values)[i] = (float)value;
        else
            ((double *)values)[i] = value;
    }
}

/* Expands each number by the formula. The two arrays may be the same. */
NOINLINE void expand_each(Matrix numbers, Grid grid, double knee, const uint8_t *negative,
                          Matrix values) {
    const Grid in_octaves = {grid.base, grid.step, grid.gain, -MAX_OCTAVES, MAX_OCTAVES};
    for (int64_t at = 0; at < values.cols; at += EXPANDED_RUN) {
        ALIGNED double run[EXPANDED_RUN];
        const int n = (int)min_int64(EXPANDED_RUN, values.cols - at);
        to_values(run_of(numbers, at, n), in_octaves, flat_matrix(run, n, 8));
        knee ? expand_loop(run, n, knee, true) : expand_loop(run, n, 0, false);
        if (negative)
            for (int i = 0; i < n; i++)
                run[i] =
                    double_of(bits_of_double(run[i]) ^ (uint64_t)(negative[at + i] != 0) << 63);
        void *out = run_of(values, at, n).data;
        values.itemsize == 4 ? store_loop(run, n, grid, out, 4) : store_loop(run, n, grid, out, 8);
    }
}

/* Finds the least and the greatest number that is not NaN. */
static void find_range(const float *numbers, int64_t n, float *least, float *greatest) {
    float lows[4 * VECTOR], highs[4 * VECTOR];
    fill_floats(lows, 4 * VECTOR, *least = INFINITY);
    fill_floats(highs, 4 * VECTOR, *greatest = -INFINITY);
    for (int64_t at = 0; at < n; at += 4 * VECTOR)
        for (int i = 0; i < min_int64(4 * VECTOR, n - at); i++) {
            lows[i] = min_float(numbers[at + i], lows[i]);
            highs[i] = max_float(numbers[at + i], highs[i]);
        }
    for (int i = 0; i < 4 * VECTOR; i++)
        *least = min_float(lows[i], *least), *greatest = max_float(highs[i], *greatest);
}

/* The table starts at the count `first`, and ends with NaN for the holes. If there are signs, each
 * count has two entries, of which the second is negated. */
NOINLINE void look_up_counts(const float *numbers, const uint8_t *negative, double gain,
                             double first, Matrix table, Matrix values) {
    const double last_place = (double)(table.cols / (negative ? 2 : 1) - 1);
    for (int64_t at = 0; at < values.cols; at += EXPANDED_RUN) {
        ALIGNED int32_t places[EXPANDED_RUN];
        const int n = (int)min_int64(EXPANDED_RUN, values.cols - at);
        for (int i = 0; i < n; i++)
            places[i] =
                (int32_t)min_double(round_half_up(numbers[at + i] * gain) - first, last_place);
        if (negative)
            for (int i = 0; i < n; i++) places[i] = 2 * places[i] + (negative[at + i] != 0);
        if (values.itemsize == 4) {
            NO_UNROLL
            for (int i = 0; i < n; i++)
                ((float *)values.data)[at + i] = ((const float *)table.data)[places[i]];
        } else {
            for (int i = 0; i < n; i++)
                ((double *)values.data)[at + i] = ((const double *)table.data)[places[i]];
        }
    }
}

/* With a gain, numbers stand for whole counts of steps, and a tile seldom spans many. Then it is
 * quicker to expand each count once. Returns whether it did that. */
static bool expand_by_table(Matrix numbers, Grid grid, double knee, const uint8_t *negative,
                            Matrix values) {
    if (numbers.itemsize != 4 || !(grid.gain > 0)) return false;
    float least, greatest;
    find_range(numbers.data, numbers.cols, &least, &greatest);
    const double first = round_half_up(least * grid.gain);
    const double last = round_half_up(greatest * grid.gain);
    const bool fits_float32 = -0x1p24 < first && first <= last && last < 0x1p24;
    const int has_signs = negative != NULL;
    if (!fits_float32 || (2 << has_signs) * (last - first) > numbers.cols) return false;

    const int n_counts = (int)(last - first) + 1, length = (n_counts + 1) << has_signs;
    const Matrix table =
        flat_matrix(SKQ_MALLOC(length * (values.itemsize + 1)), length, values.itemsize);
    if (!table.data) return false;
    uint8_t *is_second = run_of(table, length, 0).data;
    for (int i = 0; i < length; i++) {
        const float count =
            i >> has_signs < n_counts ? (float)((int)first + (i >> has_signs)) : NAN;
        if (table.itemsize == 4)
            ((float *)table.data)[i] = count;
        else
            ((double *)table.data)[i] = count;
    }
    for (int i = 0; i < length; i++) is_second[i] = i & has_signs;
    expand_each(table, (Grid){grid.base, grid.step, 0, grid.low, grid.high}, knee, is_second,
                table);
    look_up_counts(numbers.data, negative, grid.gain, first, table, values);
    SKQ_FREE(table.data);
    return true;
}

/* Like `to_values`, but the grid's base and step give octaves. Those are expanded, negated where
 * `negative` is set, if that is not NULL, and then clamped. */
static void expand(Matrix numbers, Grid grid, double knee, const uint8_t *negative, Matrix values) {
    if (!expand_by_table(numbers, grid, knee, negative, values))
        expand_each(numbers, grid, knee, negative, values);
}
