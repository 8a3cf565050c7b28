/* Chooses the centre: the one offset that a whole component shares. */
#pragma once

#include "../ordinary.h"
#include "losses.h"
#include "rounding.h"

typedef struct {
    double stored, pulled;
} Centre;

/* The runs of values that the centre is judged by. */
typedef struct {
    const int64_t *starts;
    int64_t n_runs;
} CentreSample;

static Centre rounded_centre(Fit *fit, double origin, double count, double sum, double squares) {
    double sums[] = {count, sum, squares};
    const LineStats stats = line_stats(fit, sums, 1, 1, 1, origin);
    const Offsets offsets = round_offsets(fit, &stats, NULL);
    const Centre centre = {offsets.values[0], pulled_offset(fit, &stats, offsets, 0)};
    return centre.stored ? centre : (Centre){0, 0};
}

/* Writes ordinary values in units, but none from a run of zeros. Returns their number. */
static int64_t read_sample(const Fit *fit, CentreSample sample, double *values) {
    const double unit = in_units(fit, 1);
    int64_t n = 0;
    for (const int64_t *start = sample.starts; start < sample.starts + sample.n_runs; start++) {
        const int64_t first = n;
        bool is_zeros = true;
        for (int64_t i = *start; i < *start + (int64_t)fit->tuning.CENTRE_RUN; i++) {
            const double value = value_at(fit->x.data, fit->x.itemsize, i);
            if (is_ordinary(value, fit->ordinary))
                values[n++] = value * unit, is_zeros &= value == 0;
        }
        if (is_zeros) n = first;
    }
    return n;
}

/* Returns how far from the median the values may lie that make up the centre. */
static double reach_of_centre(Fit *fit, const double *deviations, int64_t n) {
    double *distances = new_vector(fit, n), *spare = new_vector(fit, n), ranked[2];
    const int64_t ranks[] = {n * 3 / 5, n * 19 / 20};
    int64_t n_apart = 0;
    for (int64_t i = 0; i < n; i++) n_apart += deviations[i] != 0;
    if (n_apart < fit->tuning.SPARSE_SHARE * n) return 0;
    for (int k = 0; k < 2; k++) {
        for (int64_t i = 0; i < n; i++) distances[i] = fabs(deviations[i]);
        ranked[k] = value_of_rank(distances, n, ranks[k], spare);
    }
    const double cluster = fit->tuning.TIGHT_CLUSTER * ranked[0];
    return 0 < cluster && cluster < ranked[1] ? fit->tuning.CLUSTER_REACH * ranked[0]
                                              : fit->tuning.OUTLIER_REACH * ranked[1];
}

static Centre typical_centre(Fit *fit, CentreSample sample) {
    double *values = new_vector(fit, sample.n_runs * (int64_t)fit->tuning.CENTRE_RUN);
    const int64_t n = read_sample(fit, sample, values);
    if (!n || n < fit->tuning.CENTRE_FEWEST_VALUES) give_up(fit);
    double *deviations = memcpy(new_vector(fit, n), values, n * sizeof *values);
    const double median = value_of_rank(deviations, n, n / 2, new_vector(fit, n));
    for (int64_t i = 0; i < n; i++) deviations[i] = values[i] - median;
    const double reach = reach_of_centre(fit, deviations, n);
    double count = 0, sum = 0, squares = 0;
    for (int64_t i = 0; i < n; i++)
        if (fabs(deviations[i]) <= reach)
            count++, sum += deviations[i], squares += deviations[i] * deviations[i];
    return rounded_centre(fit, median, count, sum, squares);
}

/* The line whose mean drowns its variance most. */
typedef struct {
    double loss, mean, count, variance;
} DrownedLine;

static DrownedLine most_drowned_line(const Fit *fit, const LineStats *by_axis) {
    DrownedLine worst = {0};
    for (const LineStats *s = by_axis; s < by_axis + fit->n_axes; s++)
        for (int64_t i = 0; i < s->n_lines; i++) {
            const double loss = s->energy[i] / s->variance[i] * s->lowest_by_chance[i];
            if (s->varies[i] && loss > worst.loss)
                worst = (DrownedLine){loss, s->origin + s->mean[i], s->count[i], s->variance[i]};
        }
    return worst;
}

/* Returns whether the worst line does better with the centre `moved` to the most drowned one. */
static bool centre_for_drowned_line(Fit *fit, const Measured *about_centre, Centre *moved) {
    const DrownedLine line = most_drowned_line(fit, about_centre->stats);
    if (line.loss < fit->tuning.LOSS_TO_MOVE_CENTRE) return false;
    LineStats there[MOST_FITTED_AXES];
    for (int axis = 0; axis < fit->n_axes; axis++)
        there[axis] = stats_about(fit, about_centre->stats[axis], line.mean);
    if (most_drowned_line(fit, there).loss >= line.loss) return false;
    *moved = rounded_centre(fit, line.mean, line.count, 0, line.count * line.variance);
    return true;
}
