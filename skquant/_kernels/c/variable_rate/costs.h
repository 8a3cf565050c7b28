/* Estimates of bits. They steer the encoder, so they are sums of integers, and use no library's
 * logarithm: every back end then makes the same choices. */
#pragma once

#include "../numbers.h"
#include "variable_rate.h"

enum { COST_OF_A_BIT = 1024, COST_LANES = 8, COST_DEPTH = 4, COST_RUN = COST_LANES * COST_DEPTH };

/* log2 of a positive float, within 0.01, in units of COST_OF_A_BIT. */
TEMPLATE int32_t rough_log2(float value) {
    const int32_t linear = (int32_t)(bits_of(value) >> 13) - 127 * 1024, fraction = linear & 1023;
    return linear + (fraction * (1024 - fraction) * 355 >> 20);
}

/* A run of values is costed in blocks, each of every eighth value, so that a block is a lane. */
TEMPLATE void measure_run(const float *restrict run, float *restrict sums,
                          int32_t *restrict counts) {
    NO_UNROLL
    for (int lane = 0; lane < COST_LANES; lane++) {
        float sum = 0;
        int32_t count = 0;
        for (int depth = 0; depth < COST_DEPTH; depth++) {
            const float value = run[depth * COST_LANES + lane];
            sum += value == value ? fabsf(value) : 0;
            count += value == value;
        }
        sums[lane] = sum, counts[lane] = count;
    }
}

enum { BLOCKS_AT_ONCE = 256 };

typedef struct {
    ALIGNED float sums[BLOCKS_AT_ONCE];
    ALIGNED int32_t counts[BLOCKS_AT_ONCE];
} Blocks;

/* Measures as many of `n` values as fit, and returns the number of their blocks. The last run is
 * filled up with holes. */
TEMPLATE int measure_blocks(const float *values, int64_t n, Blocks *blocks) {
    const int size = (int)min_int64(n, BLOCKS_AT_ONCE * COST_DEPTH), rest = size % COST_RUN;
    int count = 0;
    for (int at = 0; at < size - rest; at += COST_RUN, count += COST_LANES)
        measure_run(values + at, blocks->sums + count, blocks->counts + count);
    if (!rest) return count & -COST_LANES;
    ALIGNED float last[COST_RUN];
    for (int i = 0; i < COST_RUN; i++) last[i] = NAN;
    memcpy(last, values + size - rest, rest * sizeof *values);
    measure_run(last, blocks->sums + count, blocks->counts + count);
    return (count + COST_LANES) & -COST_LANES;
}

/* Up to a constant per value. Magnitudes well under 0.2 cost next to nothing. */
static int64_t cost_of(const float *values, int n, float gain) {
    Blocks blocks;
    int64_t total = 0;
    for (int at = 0; at < n; at += BLOCKS_AT_ONCE * COST_DEPTH) {
        const int n_blocks = measure_blocks(values + at, n - at, &blocks);
        int32_t cost = 0;
        for (int i = 0; i < n_blocks; i++) {
            const float mean = gain * blocks.sums[i] / (float)max_int32(blocks.counts[i], 1);
            cost += blocks.counts[i] * rough_log2(mean * mean + 0.04f);
        }
        total += cost;
    }
    return total / 2;
}

/* Counts the values by their block's mean magnitude, in quarters of an octave. */
static void count_energies(const float *values, int64_t n, int64_t *by_bin) {
    Blocks blocks;
    ALIGNED int32_t bins[BLOCKS_AT_ONCE];
    for (int64_t at = 0; at < n; at += BLOCKS_AT_ONCE * COST_DEPTH) {
        const int n_blocks = measure_blocks(values + at, n - at, &blocks);
        for (int i = 0; i < n_blocks; i++)
            bins[i] = bits_of(blocks.sums[i] / (float)max_int32(blocks.counts[i], 1)) >> 21;
        for (int i = 0; i < n_blocks; i++) by_bin[bins[i] & (ENERGY_BINS - 1)] += blocks.counts[i];
    }
}

/* n log2 n, in sixteenths of a bit. */
static int64_t count_cost(int32_t n) {
    if (n < 2) return 0;
    const int exponent = (int)(bits_of((float)n) >> 23) - 127;
    const double mantissa = (double)n / (1 << exponent), z = (mantissa - 1) / (mantissa + 1);
    const double square = z * z;
    const double atanh =
        z * (1 + square * (1 / 3. + square * (1 / 5. + square * (1 / 7. + square / 9))));
    return (int64_t)(16.0 * n * (exponent + 2.8853900817779268 * atanh));
}
