/* Copying, filling and rounding runs of float32. Deep bands have short rows, on which the scalar
 * tail of a vectorised loop would take most of the time, so these forms do without one. */
#pragma once

#include "../numbers.h"

/* The floats in a 256-bit register. The format fixes it: a sheet's pitch and the number of rANS
 * lanes are multiples of it. */
enum { VECTOR = 8 };

/* Rounds down to a multiple of VECTOR. Given one already, it tells the compiler so. */
TEMPLATE int whole_vectors(int n) {
    return n & -VECTOR;
}

TEMPLATE void copy_scaled(const float *restrict from, float *restrict to, int n, float factor) {
    for (int i = 0; i < n; i++) to[i] = from[i] * factor;
}

/* Copies `n` > 0 floats in pieces of fixed size, of which the last overlaps the one before. */
TEMPLATE void copy_run(const float *from, float *to, int n, float factor) {
    if (n >= 8 * VECTOR) {
        for (int at = 0; at < n - 2 * VECTOR; at += 2 * VECTOR)
            copy_scaled(from + at, to + at, 2 * VECTOR, factor);
        copy_scaled(from + n - 2 * VECTOR, to + n - 2 * VECTOR, 2 * VECTOR, factor);
    } else if (n >= VECTOR) {
        for (int at = 0; at < n - VECTOR; at += VECTOR)
            copy_scaled(from + at, to + at, VECTOR, factor);
        copy_scaled(from + n - VECTOR, to + n - VECTOR, VECTOR, factor);
    } else if (n >= 4) {
        copy_scaled(from, to, 4, factor);
        copy_scaled(from + n - 4, to + n - 4, 4, factor);
    } else {
        to[0] = from[0] * factor;
        to[n / 2] = from[n / 2] * factor;
        to[n - 1] = from[n - 1] * factor;
    }
}

/* Copies `n_rows` runs of `width` floats. A pitch is the distance from one run to the next. */
TEMPLATE void copy_rows(const float *restrict from, int from_pitch, float *restrict to,
                        int to_pitch, int n_rows, int width, float factor) {
    if (from_pitch == width && to_pitch == width) width *= n_rows, n_rows = 1;
    if (width == 1)
        for (int row = 0; row < n_rows; row++) to[row * to_pitch] = from[row * from_pitch] * factor;
    else
        for (int row = 0; row < n_rows; row++)
            copy_run(from + row * from_pitch, to + row * to_pitch, width, factor);
}

static inline void fill_floats(float *to, int n, float value) {
    for (int i = 0; i < n; i++) to[i] = value;
}

/* Rounds to an integer, with ties to even. Baseline x86 has no instruction for that, but float32
 * keeps no fraction from 2^23 on, so adding that and taking it off again does the same. */
TEMPLATE float round_to_even(float value) {
#ifdef USES_AVX2
    return rintf(value);
#else
    const float magnitude = fabsf(value), shift = magnitude < 0x1p23f ? 0x1p23f : 0;
    return copysignf((magnitude + shift) - shift, value);
#endif
}
