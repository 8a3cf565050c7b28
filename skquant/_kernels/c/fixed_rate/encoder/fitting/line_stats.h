/* What is known of the lines along one axis, and how much energy their groups have. */
#pragma once

#include "problem.h"

typedef struct {
    int64_t n_lines, length, stride;
    double origin;
    bool has_holes, any_varies;
    const double *count, *mean, *energy, *variance;
    const double *varies; /* 0 or 1 */
    const double *group_energy, *lowest_by_chance;
    double unevenness;
} LineStats;

static double lowest_by_chance(const Fit *fit, double count) {
    const double variance = 2.0 / 9 / max_double(count, 1);
    const double root =
        max_double(1 - variance - fit->tuning.CHANCE_OF_VARIANCE * sqrt(variance), 0.1);
    return root * root * root;
}

static double *average_over_groups(Fit *fit, const LineStats *stats, const double *by_line) {
    const int64_t n = stats->n_lines, together = max_int64(1, GROUP / stats->stride);
    const int64_t n_means = (n + together - 1) / together;
    double *means = new_vector(fit, n_means), *averages = new_vector(fit, n);
    for (int64_t k = 0; k < n_means; k++) {
        const int64_t n_inside = min_int64(together, n - k * together);
        means[k] = total(by_line + k * together, n_inside) / n_inside;
    }
    const bool is_aligned = n_means == 1 || stats->stride % GROUP == 0;
    const double spill = is_aligned ? 0 : GROUP / 6.0 / max_int64(together * stats->stride, GROUP);
    for (int64_t k = 0, i = 0; k < n_means; k++) {
        const double neighbours = means[(k ? k : n_means) - 1] + means[k + 1 < n_means ? k + 1 : 0];
        const double mixed = (1 - 2 * spill) * means[k] + spill * neighbours;
        for (; i < min_int64(n, (k + 1) * together); i++) averages[i] = mixed;
    }
    return averages;
}

static const double *over_groups(Fit *fit, const LineStats *stats, const double *energy) {
    if (!stats->has_holes) return average_over_groups(fit, stats, energy);
    double *sums = new_vector(fit, stats->n_lines);
    for (int64_t i = 0; i < stats->n_lines; i++) sums[i] = energy[i] * stats->count[i];
    const double *counts = average_over_groups(fit, stats, stats->count);
    double *averages = average_over_groups(fit, stats, sums);
    for (int64_t i = 0; i < stats->n_lines; i++) averages[i] /= max_double(counts[i], 1e-9);
    return averages;
}

static double unevenness(Fit *fit, const LineStats *stats) {
    double *logs = new_vector(fit, stats->n_lines), squares = 0;
    int64_t n = 0;
    for (int64_t i = 0; i < stats->n_lines; i++)
        if (stats->varies[i]) logs[n++] = binary_log(stats->variance[i]);
    const double count = (double)max_int64(n, 1), mean = total(logs, n) / count;
    for (int64_t i = 0; i < n; i++) squares += (logs[i] - mean) * (logs[i] - mean);
    return LN_2 * sqrt(squares / count);
}

/* `sums` has `n` counts, then as many sums and sums of squares. It is overwritten. */
static LineStats line_stats(Fit *fit, double *sums, int64_t n, int64_t length, int64_t stride,
                            double origin) {
    double *count = sums, *mean = sums + n, *energy = sums + 2 * n;
    double *variance = new_vector(fit, n), *varies = new_vector(fit, n);
    double *lowest = new_vector(fit, n);
    LineStats stats = {n, length, stride, origin, .count = count, mean, energy, variance, varies};
    for (int64_t i = 0; i < n; i++) {
        mean[i] /= max_double(count[i], 1), energy[i] /= max_double(count[i], 1);
        const double least = fit->tuning.VARIANCE_RESOLUTION * energy[i];
        variance[i] = max_double(energy[i] - mean[i] * mean[i], least);
        varies[i] = variance[i] > least;
        lowest[i] = count[i] < fit->tuning.SHORTEST_LINE ? 0 : lowest_by_chance(fit, count[i]);
        stats.has_holes |= count[i]<length, stats.any_varies |= variance[i]> least;
    }
    stats.lowest_by_chance = lowest;
    stats.group_energy = over_groups(fit, &stats, energy);
    stats.unevenness = unevenness(fit, &stats);
    return stats;
}

/* Returns the same lines, with another centre taken out. */
static LineStats stats_about(Fit *fit, LineStats stats, double origin) {
    double *mean = new_vector(fit, stats.n_lines), *energy = new_vector(fit, stats.n_lines);
    for (int64_t i = 0; i < stats.n_lines; i++) {
        mean[i] = stats.mean[i] + (stats.origin - origin);
        energy[i] = stats.variance[i] + mean[i] * mean[i];
    }
    stats.origin = origin, stats.mean = mean, stats.energy = energy;
    stats.group_energy = over_groups(fit, &stats, energy);
    return stats;
}
