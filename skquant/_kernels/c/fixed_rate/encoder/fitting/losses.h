/* Predicts what each line will lose. */
#pragma once

#include "meter.h"

typedef struct {
    const double *by_axis[MOST_FITTED_AXES];
} Losses;

static double worst_loss(const double *losses, const LineStats *stats) {
    double worst = 0;
    for (int64_t i = 0; i < stats->n_lines; i++)
        if (stats->varies[i]) worst = max_double(losses[i] * stats->lowest_by_chance[i], worst);
    return worst;
}

static bool crosses_mixed_scales(const Fit *fit, const LineStats *stats, const LineStats *crossed) {
    return crossed->unevenness > max_double(stats->unevenness, fit->tuning.MIXED_SCALES);
}

/* Returns whether the lines along `axis` cross mixed scales that `structure` has gains for. */
static bool crosses_scaled_axis(const Fit *fit, const Measured *about_centre,
                                const Structure *structure, int axis) {
    for (int other = 0; other < fit->n_axes; other++)
        if (structure->gains[other].values &&
            crosses_mixed_scales(fit, about_centre->stats + axis, about_centre->stats + other))
            return true;
    return false;
}

static double mean_square(const double *x, int64_t n) {
    double sum = 0;
    for (int64_t i = 0; i < n; i++) sum += x[i] * x[i];
    return sum / n;
}

static const double *losses_along(Fit *fit, const Measured *about_centre,
                                  const Measured *less_offsets, const Measured *final, int axis) {
    const LineStats *stats = final->stats + axis, *original = about_centre->stats + axis;
    const Gains *gains = final->structure.gains;
    double across = 1, *losses = new_vector(fit, stats->n_lines);
    for (int other = 0; other < fit->n_axes; other++)
        if (other != axis && gains[other].values)
            across *= mean_square(gains[other].values, fit->shape[other]);
    const double fallback = in_units(fit, fallback_of(&final->structure));
    const double *without_offsets = stats_about(fit, *original, fallback).group_energy;
    const bool crosses = crosses_scaled_axis(fit, about_centre, &final->structure, axis);
    for (int64_t i = 0; i < stats->n_lines; i++) {
        const double gain = gains[axis].values ? gains[axis].values[i] : 1;
        const double noise = stats->group_energy[i] * (gain * gain * across);
        const double relief =
            min_double(without_offsets[i] / less_offsets->stats[axis].group_energy[i], 1);
        losses[i] = noise * relief / original->variance[i];
        if (crosses) losses[i] = fmin(losses[i], stats->group_energy[i] / stats->variance[i]);
    }
    return losses;
}

static Losses predict_losses(Fit *fit, const Measured *about_centre, const Measured *less_offsets,
                             const Measured *final) {
    Losses losses = {0};
    for (int axis = 0; axis < fit->n_axes; axis++)
        losses.by_axis[axis] = losses_along(fit, about_centre, less_offsets, final, axis);
    return losses;
}
