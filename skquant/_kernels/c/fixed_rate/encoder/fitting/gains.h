/* Gives gains to one axis after another, while some line is drowned that a gain would rescue. */
#pragma once

#include "losses.h"
#include "rounding.h"

/* The lines without their offsets and gains, and what they are still predicted to lose. */
typedef struct {
    Measured measured;
    Losses losses;
} Scaled;

static bool is_drowned(Fit *fit, const Measured *about_centre, const Scaled *current, int axis) {
    const LineStats *stats = current->measured.stats + axis;
    double *curable = new_vector(fit, stats->n_lines);
    for (int64_t i = 0; i < stats->n_lines; i++) {
        const double loss =
            about_centre->stats[axis].varies[i] ? current->losses.by_axis[axis][i] : INFINITY;
        curable[i] = fmin(stats->group_energy[i] / stats->energy[i], loss);
    }
    const bool crosses = crosses_scaled_axis(fit, about_centre, &current->measured.structure, axis);
    return worst_loss(curable, stats) >
           (crosses ? fit->tuning.NOTICEABLE_LOSS_ACROSS_SCALES : fit->tuning.NOTICEABLE_LOSS);
}

static double worst_along_any_axis(const Fit *fit, const Measured *about_centre,
                                   const Losses *losses) {
    double worst = 1;
    for (int axis = 0; axis < fit->n_axes; axis++)
        worst = max_double(worst, worst_loss(losses->by_axis[axis], about_centre->stats + axis));
    return worst;
}

/* Gives `current` gains along `axis`, unless they harm other lines. */
static void try_gains(Fit *fit, const Measured *about_centre, const Measured *less_offsets,
                      int axis, Scaled *current) {
    const LineStats *stats = current->measured.stats + axis;
    if (!stats->any_varies) return;
    Structure structure = current->measured.structure;
    double steps_left = MOST_GAIN_STEPS;
    for (int other = 0; other < fit->n_axes; other++)
        steps_left -= structure.gains[other].most_steps;
    structure.gains[axis] = round_gains(fit, stats, steps_left);
    give_up_if_over_budget(fit, &structure);

    const Measured after = measure(fit, &structure, stats->has_holes);
    const Losses losses = predict_losses(fit, about_centre, less_offsets, &after);
    if (worst_along_any_axis(fit, about_centre, &losses) >
        fit->tuning.TOLERATED_WORSENING * worst_along_any_axis(fit, about_centre, &current->losses))
        return;
    *current = (Scaled){after, losses};
}

static Scaled fit_gains(Fit *fit, const Measured *about_centre, const Measured *less_offsets) {
    Scaled current = {*less_offsets, predict_losses(fit, about_centre, less_offsets, less_offsets)};
    for (bool is_closed[MOST_FITTED_AXES] = {0};;) {
        const LineStats *stats = current.measured.stats;
        int most_uneven = -1;
        bool is_any_drowned = false;
        for (int axis = 0; axis < fit->n_axes; axis++) {
            if (is_closed[axis]) continue;
            is_any_drowned |= is_drowned(fit, about_centre, &current, axis);
            if (most_uneven < 0 || stats[axis].unevenness > stats[most_uneven].unevenness)
                most_uneven = axis;
        }
        if (!is_any_drowned) return current;
        is_closed[most_uneven] = true;
        try_gains(fit, about_centre, less_offsets, most_uneven, &current);
    }
}
