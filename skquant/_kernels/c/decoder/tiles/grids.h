/* From counts of steps to values. A clamp is an Extent: the type of a tile's values, the range that
 * they keep, and the markers. Values are computed as reals, and then rounded to their type. */
#pragma once

#include "../../variable_rate/format/grid.h"
#include "../values.h"
#include "lists.h"

/* Takes a grid's values for logarithms to base 2. */
typedef struct {
    double knee;
    const uint8_t *negative; /* not 0 where a value is negated; or NULL */
} Expander;

static uint64_t integer_span(const Extent *clamp) {
    return ordinal_of(clamp->type, clamp->high) - ordinal_of(clamp->type, clamp->low);
}

/* Returns where the reals go: into `values` if those have their type, and else into scratch. */
static Matrix room_for_reals(Reader *reader, const Extent *clamp, int size, void *values) {
    const Type type = clamp->type;
    if (type.kind == FLOAT_KIND && type.itemsize > 2)
        return flat_matrix(values, size, type.itemsize);
    const int itemsize = type.kind == FLOAT_KIND || integer_span(clamp) < 1 << 24 ? 4 : 8;
    return flat_matrix(borrow(reader, size, itemsize), size, itemsize);
}

/* The reals of an integer type count from `low`, and have been clamped to the span. A hole is NaN,
 * which the minimum replaces. */
TEMPLATE void round_narrow_reals(int itemsize, const float *restrict reals, int size, float span,
                                 uint64_t low, void *restrict values) {
    for (int i = 0; i < size; i++)
        set_bits(itemsize, values, i, low + (int32_t)round_to_even(min_float(reals[i], span)));
}

static void round_wide_reals(const double *reals, int size, const Extent *clamp, void *values) {
    const uint64_t low = ordinal_of(clamp->type, clamp->low), span = integer_span(clamp);
    for (int i = 0; i < size; i++) {
        /* The double nearest to the largest uint64 is too large for one, so this is the next below.
         */
        const uint64_t offset = (uint64_t)min_double(rint(reals[i]), 0x1p64 - 2048);
        set_bits(clamp->type.itemsize, values, i, low + (offset < span ? offset : span));
    }
}

/* Rounds reals from `room_for_reals` to the tile's type. */
static void from_reals(const Reader *reader, Matrix reals, const Extent *clamp, void *values) {
    const int size = (int)reals.cols;
    if (reals.data == values) return;
    if (clamp->type.kind == FLOAT_KIND)
        reader->loops->narrow(reals.data, size, false, values);
    else if (reals.itemsize == 4)
        FOR_ITEMSIZE(clamp->type.itemsize, round_narrow_reals, reals.data, size,
                     (float)integer_span(clamp), ordinal_of(clamp->type, clamp->low), values);
    else
        round_wide_reals(reals.data, size, clamp, values);
}

static void to_reals(const Reader *reader, Matrix numbers, Grid grid, const Expander *expander,
                     Matrix reals) {
    if (expander)
        reader->loops->expand(numbers, grid, expander->knee, expander->negative, reals);
    else
        reader->loops->to_values(numbers, grid, reals);
}

/* Computes the corrected positions again, from their whole counts of steps. */
static void correct_reals(Reader *reader, Matrix numbers, Grid grid, const Expander *expander,
                          Sparse corrections, Matrix reals) {
    const int n = corrections.length;
    double *counts = borrow(reader, n, sizeof *counts);
    uint8_t *negative = borrow(reader, n, 1);
    void *corrected = borrow(reader, n, reals.itemsize);
    if (!corrected) return;
    for (int i = 0; i < n; i++) {
        const int at = (int)corrections.positions[i];
        counts[i] = round_half_up(value_at(numbers.data, numbers.itemsize, at) * grid.gain) +
                    (double)(int64_t)corrections.changes[i];
        negative[i] = expander && expander->negative && expander->negative[at];
    }
    grid.gain = 0;
    to_reals(reader, flat_matrix(counts, n, 8), grid,
             expander ? &(Expander){expander->knee, negative} : NULL,
             flat_matrix(corrected, n, reals.itemsize));
    for (int i = 0; i < n; i++)
        set_bits(reals.itemsize, reals.data, (int)corrections.positions[i],
                 bits_at(reals.itemsize, corrected, i));
}

/* Writes the values that the numbers stand for. `expander` may be NULL. */
static void values_on_grid(Reader *reader, Matrix numbers, Grid grid, const Expander *expander,
                           Sparse corrections, const Extent *clamp, void *values) {
    const bool is_float = clamp->type.kind == FLOAT_KIND;
    grid.low = is_float ? real_of(clamp->type, clamp->low) : 0;
    grid.high = is_float ? real_of(clamp->type, clamp->high) : (double)integer_span(clamp);
    const Matrix reals = room_for_reals(reader, clamp, (int)numbers.cols, values);
    if (reader->status) return;
    to_reals(reader, numbers, grid, expander, reals);
    if (corrections.length) correct_reals(reader, numbers, grid, expander, corrections, reals);
    from_reals(reader, reals, clamp, values);
}

/* Writes `count * factor / 10^digits`, unclamped, for a float type. */
static void fractions(Reader *reader, Integers counts, int size, double factor, int digits,
                      const Extent *clamp, void *values) {
    const Matrix reals = room_for_reals(reader, clamp, size, values);
    /* The loop that narrows clips to the range of float16, where plain rounding overflows. */
    const float overflow = clamp->type.itemsize == 2 ? 65520 : INFINITY;
    double divisor = 1;
    for (int i = 0; i < digits; i++) divisor *= 10;
    if (reader->status) return;
    for (int at = 0; at < size; at += INTEGER_RUN) {
        uint64_t run[INTEGER_RUN];
        double quotients[INTEGER_RUN];
        const int n = min_int32(INTEGER_RUN, size - at);
        copy_integers(counts, at, n, run);
        for (int i = 0; i < n; i++) quotients[i] = (double)(int64_t)run[i];
        for (int i = 0; i < n; i++) quotients[i] = quotients[i] * factor / divisor;
        if (reals.itemsize == 8) memcpy((double *)reals.data + at, quotients, n * sizeof(double));
        for (int i = 0; reals.itemsize == 4 && i < n; i++) {
            const float real = (float)quotients[i];
            ((float *)reals.data)[at + i] = either(fabsf(real) < overflow, real, real * INFINITY);
        }
    }
    from_reals(reader, reals, clamp, values);
}

/* Replaces counts by `count * step`, clamped, even where the product is beyond 64 bits. */
static void integer_multiples(uint64_t *counts, int n, uint64_t step, const Extent *clamp) {
    const uint64_t low = ordinal_of(clamp->type, clamp->low);
    const uint64_t high = ordinal_of(clamp->type, clamp->high);
    /* These are the counts of the first and the last multiple in the range. Flipping the top bit
     * lets signed counts be compared as unsigned ones. */
    uint64_t first = low / step + (low % step != 0), last = high / step, flip = 0;
    if (clamp->type.kind != UNSIGNED_KIND || clamp->type.itemsize < 8) {
        const int64_t signed_step = (int64_t)step;
        flip = sign_bit(8);
        first = (uint64_t)((int64_t)low / signed_step + ((int64_t)low % signed_step > 0)) ^ flip;
        last = (uint64_t)((int64_t)high / signed_step - ((int64_t)high % signed_step < 0)) ^ flip;
    }
    for (int i = 0; i < n; i++)
        counts[i] = (counts[i] ^ flip) > last    ? high
                    : (counts[i] ^ flip) < first ? low
                                                 : counts[i] * step;
}
