/* The random rotation that makes a group's values look Gaussian: sign flips, and the
 * Walsh-Hadamard transform. Each undoes itself, the transform with a gain of 128. */
#pragma once

#include "../numbers.h"
#include "fixed_rate.h"
#include "shuffles.h"

/* A table, because baseline x86 cannot shift each lane by its own count. */
static const uint32_t BIT[32] = {
    1u << 0,  1u << 1,  1u << 2,  1u << 3,  1u << 4,  1u << 5,  1u << 6,  1u << 7,
    1u << 8,  1u << 9,  1u << 10, 1u << 11, 1u << 12, 1u << 13, 1u << 14, 1u << 15,
    1u << 16, 1u << 17, 1u << 18, 1u << 19, 1u << 20, 1u << 21, 1u << 22, 1u << 23,
    1u << 24, 1u << 25, 1u << 26, 1u << 27, 1u << 28, 1u << 29, 1u << 30, 1u << 31,
};

static inline uint64_t splitmix64(uint64_t index) {
    uint64_t z = (index + 1) * 0x9E3779B97F4A7C15;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9;
    z = (z ^ z >> 27) * 0x94D049BB133111EB;
    return z ^ z >> 31;
}

/* The signs are the bits of SplitMix64's outputs, two for each group. */
static void flip_signs(float *values, uint64_t group) {
    for (int part = 0; part < 4; part++) {
        uint32_t signs = (uint32_t)(splitmix64(2 * group + part / 2) >> 32 * (part % 2));
        float *run = values + 32 * part;
        for (int i = 0; i < 32; i++)
            run[i] = float_of(bits_of(run[i]) ^ (signs & BIT[i] ? 1u << 31 : 0));
    }
}

/* Two stages of butterflies, between values that are 2 * distance and then `distance` apart. */
TEMPLATE void wide_butterflies(float *values, int distance) {
    for (float *a = values; a < values + GROUP; a += 4 * distance) {
        float *b = a + distance, *c = b + distance, *d = c + distance;
        NO_UNROLL
        for (int i = 0; i < distance; i++) {
            const float sums[] = {a[i] + c[i], b[i] + d[i]},
                        differences[] = {a[i] - c[i], b[i] - d[i]};
            a[i] = sums[0] + sums[1], b[i] = sums[0] - sums[1];
            c[i] = differences[0] + differences[1], d[i] = differences[0] - differences[1];
        }
    }
}

/* The Walsh-Hadamard transform in place: seven stages, from the widest to the narrowest. */
static void hadamard(float *values) {
    wide_butterflies(values, 32);
    wide_butterflies(values, 8);
    for (int at = 0; at < GROUP; at += 8) hadamard_of_eight(values + at);
}
