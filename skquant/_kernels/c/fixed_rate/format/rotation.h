/* The random rotation that makes a group's values look Gaussian: sign flips, and the
 * Walsh-Hadamard transform. Each undoes itself, the transform with a gain of 128. */
#pragma once

#include "../../numbers.h"
#include "arguments.h"
#include "lanes.h"

static inline uint64_t splitmix64(uint64_t index) {
    uint64_t z = (index + 1) * 0x9E3779B97F4A7C15;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9;
    z = (z ^ z >> 27) * 0x94D049BB133111EB;
    return z ^ z >> 31;
}

/* The signs are the bits of SplitMix64's outputs, two for each group. */
TEMPLATE void flip_signs(float *values, uint64_t group) {
    UNROLL
    for (int quarter = 0; quarter < 4; quarter++)
        negate_where((uint32_t)(splitmix64(2 * group + quarter / 2) >> 32 * (quarter % 2)),
                     values + 32 * quarter);
}

/* Two stages of butterflies, between values that are 2 * distance and then `distance` apart. */
TEMPLATE void wide_butterflies(float *values, int distance) {
    UNROLL
    for (int at = 0; at < GROUP; at += 4 * distance) {
        float *a = values + at, *b = a + distance, *c = b + distance, *d = c + distance;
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
TEMPLATE void hadamard(float *values) {
    wide_butterflies(values, 32);
#ifdef USES_AVX512
    UNROLL
    for (int at = 0; at < GROUP; at += 32) hadamard_of_32(values + at);
#else
    wide_butterflies(values, 8);
    UNROLL
    for (int at = 0; at < GROUP; at += 8) hadamard_of_eight(values + at);
#endif
}
