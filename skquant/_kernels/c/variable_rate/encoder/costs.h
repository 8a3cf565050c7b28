/* Estimates of how many bits numbers will take. The encoder's choices follow them, so they are
 * sums of integers and use no library's logarithm: every back end then chooses alike. */
#pragma once

#include "../floats.h"
#include "arguments.h"
#include "tuning.h"

/* Costs count 1024ths of a bit. */
enum { COST_OF_A_BIT = 1024 };

/* Returns log2 of a positive float as a cost, to within 0.01 bits. The float's bits give
 * exponent + f, where the mantissa is 1 + f. The rest of log2(1 + f) is nearly a parabola,
 * c f (1 - f), and c = 355 / 1024 = ln(2) / 2 nearly minimises the largest error. */
TEMPLATE int32_t rough_log2(float value) {
    const int32_t linear = (int32_t)(bits_of(value) >> 13) - 127 * 1024, fraction = linear & 1023;
    return linear + (fraction * (1024 - fraction) * 355 >> 20);
}

/* A number's cost is judged by the mean magnitude of its cluster: four numbers that lie VECTOR
 * apart. That stands in for the context model, and a vector measures eight clusters at once. */
enum { CLUSTER_SIZE = 4, CLUSTERED_RUN = CLUSTER_SIZE * VECTOR, CLUSTERS_AT_ONCE = 256 };

/* Each cluster's sum of magnitudes, and how many of its numbers are not holes. */
typedef struct {
    ALIGNED float sums[CLUSTERS_AT_ONCE];
    ALIGNED int32_t counts[CLUSTERS_AT_ONCE];
} Clusters;

TEMPLATE void measure_run(const float *restrict run, float *restrict sums,
                          int32_t *restrict counts) {
    NO_UNROLL
    for (int cluster = 0; cluster < VECTOR; cluster++) {
        float sum = 0;
        int32_t count = 0;
        for (int i = 0; i < CLUSTER_SIZE; i++) {
            const float number = run[i * VECTOR + cluster];
            sum += number == number ? fabsf(number) : 0;
            count += number == number;
        }
        sums[cluster] = sum, counts[cluster] = count;
    }
}

/* Measures as many of `n` numbers as fit, and returns the number of their clusters. The last run
 * is filled up with holes. */
TEMPLATE int measure_clusters(const float *numbers, int64_t n, Clusters *clusters) {
    const int size = (int)min_int64(n, CLUSTERS_AT_ONCE * CLUSTER_SIZE);
    const int rest = size % CLUSTERED_RUN;
    int count = 0;
    for (int at = 0; at < size - rest; at += CLUSTERED_RUN, count += VECTOR)
        measure_run(numbers + at, clusters->sums + count, clusters->counts + count);
    if (!rest) return whole_vectors(count);
    ALIGNED float last[CLUSTERED_RUN];
    fill_floats(last, CLUSTERED_RUN, NAN);
    memcpy(last, numbers + size - rest, rest * sizeof *numbers);
    measure_run(last, clusters->sums + count, clusters->counts + count);
    return whole_vectors(count + VECTOR);
}

/* Estimates the cost of the numbers times `gain`, up to a constant for each, as the sum of
 * log2(mean^2 + COST_FLOOR) / 2. That is one bit for each doubling, until numbers round to 0. */
static int64_t cost_of(const float *numbers, int n, float gain) {
    Clusters clusters;
    int64_t total = 0;
    for (int at = 0; at < n; at += CLUSTERS_AT_ONCE * CLUSTER_SIZE) {
        const int n_clusters = measure_clusters(numbers + at, n - at, &clusters);
        int32_t cost = 0;
        for (int i = 0; i < n_clusters; i++) {
            const float mean = gain * clusters.sums[i] / (float)max_int32(clusters.counts[i], 1);
            cost += clusters.counts[i] * rough_log2(mean * mean + COST_FLOOR);
        }
        total += cost;
    }
    return total / 2;
}

/* Adds the numbers to a histogram of their clusters' mean magnitudes, in quarters of an octave.
 * From it, Python estimates a plane's size and error at any step without coding it. */
static void count_energies(const float *numbers, int64_t n, int64_t *by_bin) {
    Clusters clusters;
    ALIGNED int32_t bins[CLUSTERS_AT_ONCE];
    for (int64_t at = 0; at < n; at += CLUSTERS_AT_ONCE * CLUSTER_SIZE) {
        const int n_clusters = measure_clusters(numbers + at, n - at, &clusters);
        for (int i = 0; i < n_clusters; i++)
            bins[i] = bits_of(clusters.sums[i] / (float)max_int32(clusters.counts[i], 1)) >> 21;
        for (int i = 0; i < n_clusters; i++)
            by_bin[bins[i] & (ENERGY_BINS - 1)] += clusters.counts[i];
    }
}
