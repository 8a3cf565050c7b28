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

/* The last run of `n` values is filled up with holes. */
TEMPLATE const float *run_at(const float *values, int64_t at, int64_t n, float *spare) {
    if (at + COST_RUN <= n) return values + at;
    for (int i = 0; i < COST_RUN; i++) spare[i] = at + i < n ? values[at + i] : NAN;
    return spare;
}

/* Up to a constant per value. Magnitudes well under 0.2 cost next to nothing. */
static int64_t cost_of(const float *values, int n, float gain) {
    ALIGNED float spare[COST_RUN], sums[COST_LANES];
    ALIGNED int32_t counts[COST_LANES], costs[COST_LANES] = {0};
    for (int at = 0; at < n; at += COST_RUN) {
        measure_run(run_at(values, at, n, spare), sums, counts);
        NO_UNROLL
        for (int lane = 0; lane < COST_LANES; lane++) {
            const float mean = gain * sums[lane] / (float)max_int32(counts[lane], 1);
            costs[lane] += counts[lane] * rough_log2(mean * mean + 0.04f);
        }
    }
    int64_t total = 0;
    for (int lane = 0; lane < COST_LANES; lane++) total += costs[lane];
    return total / 2;
}

/* Counts the values by their block's mean magnitude, in quarters of an octave. */
static void count_energies(const float *values, int64_t n, int64_t *by_bin) {
    ALIGNED float spare[COST_RUN], sums[COST_LANES];
    ALIGNED int32_t counts[COST_LANES], bins[COST_LANES];
    for (int64_t at = 0; at < n; at += COST_RUN) {
        measure_run(run_at(values, at, n, spare), sums, counts);
        NO_UNROLL
        for (int lane = 0; lane < COST_LANES; lane++)
            bins[lane] = bits_of(sums[lane] / (float)max_int32(counts[lane], 1)) >> 21;
        for (int lane = 0; lane < COST_LANES; lane++)
            by_bin[bins[lane] & (ENERGY_BINS - 1)] += counts[lane];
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
