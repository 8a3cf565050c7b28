/* Gives offsets to one axis after another, while they pay for their bytes or rescue a line. */
#pragma once

#include "losses.h"
#include "rounding.h"

typedef struct {
    double bits, rescue;
} Benefit;

static bool pays(const Fit *fit, Benefit benefit, double cost) {
    return benefit.bits > cost + fit->tuning.LEAST_BENEFIT ||
           benefit.rescue > fit->tuning.NOTICEABLE_LOSS;
}

static double discount_for_chance(const Fit *fit, double count) {
    return exponential(-(fit->tuning.CHANCE_OF_MEAN * fit->tuning.CHANCE_OF_MEAN) / count);
}

static bool is_plain(const Fit *fit, const LineStats *stats) {
    const int64_t n = stats->n_lines;
    double count = 1, least = INFINITY, most_energy = 0, most_ratio = 0, sum_of_ratios = 0;
    for (int64_t i = 0; i < n; i++) {
        const double ratio = stats->energy[i] / stats->variance[i];
        count = max_double(count, stats->count[i]), least = min_double(least, stats->variance[i]);
        most_energy = max_double(most_energy, stats->energy[i]);
        most_ratio = max_double(most_ratio, ratio), sum_of_ratios += ratio;
    }
    const double chance = lowest_by_chance(fit, count);
    const double largest = max_double(total(stats->energy, n) / n, chance * most_energy);
    if (!(least > 0 && largest * chance <= fit->tuning.NOTICEABLE_LOSS * least)) return false;
    const Benefit benefit = {binary_log(sum_of_ratios / n) / 2,
                             most_ratio * discount_for_chance(fit, count)};
    return !pays(fit, benefit, 1.0 / stats->length);
}

/* `remainder` is what rounding leaves of each line's mean, or NULL. */
static Benefit benefit_of_offsets(Fit *fit, const LineStats *stats, const double *remainder) {
    const int64_t n = stats->n_lines;
    double *counts = new_vector(fit, n), *after = new_vector(fit, n);
    double *discounts = new_vector(fit, n);
    for (int64_t i = 0; i < n; i++) {
        counts[i] = stats->any_varies ? stats->count[i] * stats->varies[i] : stats->count[i];
        after[i] = stats->variance[i] + (remainder ? remainder[i] * remainder[i] : 0);
        discounts[i] = discount_for_chance(fit, counts[i]);
    }
    const double *now[] = {stats->group_energy, stats->energy};
    const double *then[] = {over_groups(fit, stats, after), after};
    Benefit benefit = {0, 0};
    for (int k = 0; k < 2; k++) {
        double octaves = 0;
        for (int64_t i = 0; i < n; i++) {
            const double quotient = now[k][i] / then[k][i];
            const double ratio = isfinite(quotient) && quotient > 0 ? quotient : 1;
            octaves += binary_log(ratio) * counts[i];
            benefit.rescue = max_double(benefit.rescue, ratio * discounts[i]);
        }
        benefit.bits = max_double(benefit.bits, octaves / (2 * n * stats->length));
    }
    return benefit;
}

/* Returns -1 if no open axis is promising. */
static int most_promising_axis(Fit *fit, const Measured *current, const bool *is_closed) {
    int best = -1;
    double most_bits = -1;
    for (int axis = 0; axis < fit->n_axes; axis++) {
        const LineStats *stats = current->stats + axis;
        if (is_closed[axis] || is_plain(fit, stats)) continue;
        const Benefit benefit = benefit_of_offsets(fit, stats, NULL);
        const bool is_promising = current->structure.offsets[axis].values
                                      ? benefit.rescue > fit->tuning.RESCUE_TO_REFIT
                                      : pays(fit, benefit, 1.0 / stats->length);
        if (is_promising && benefit.bits > most_bits) best = axis, most_bits = benefit.bits;
    }
    return best;
}

static double harm_of_offsets(Fit *fit, const Measured *about_centre, const Measured *before,
                              const Measured *after, int axis, double fallback) {
    double harm = 0;
    for (int other = 0; other < fit->n_axes; other++) {
        const LineStats *stats = about_centre->stats + other;
        if (crosses_mixed_scales(fit, stats, about_centre->stats + axis)) continue;
        const double *without = stats_about(fit, *stats, in_units(fit, fallback)).group_energy;
        double *losses = new_vector(fit, stats->n_lines);
        for (int64_t i = 0; i < stats->n_lines; i++) {
            const double energy = min_double(after->stats[other].energy[i], without[i]);
            const bool has_grown =
                energy > fit->tuning.HARMFUL_GROWTH * before->stats[other].energy[i];
            losses[i] = has_grown ? energy / stats->variance[i] : 0;
        }
        harm = max_double(harm, worst_loss(losses, stats));
    }
    return harm;
}

/* Gives `current` offsets along `axis`, unless they cost too much or harm other lines. */
static bool try_offsets(Fit *fit, const Measured *about_centre, int axis, Measured *current) {
    const LineStats *stats = current->stats + axis;
    Structure structure = current->structure;
    const Offsets offsets = round_offsets(fit, stats, structure.offsets[axis].values);
    structure.centre = 0, structure.offsets[axis] = offsets;
    give_up_if_over_budget(fit, &structure);
    const Benefit benefit = benefit_of_offsets(fit, stats, offsets.remainder);
    const int64_t n = stats->n_lines, size = n * stats->length;
    if (!pays(fit, benefit, 8 * size_of_offsets(fit, offsets, n, AT_MOST) / size) &&
        !pays(fit, benefit, 8 * size_of_offsets(fit, offsets, n, EXACTLY) / size))
        return false;

    Measured after = measure(fit, &structure, stats->has_holes);
    const double fallbacks[] = {fallback_of(&current->structure), about_centre->structure.centre};
    const double tolerated = max_double(fit->tuning.TOLERATED_HARM, benefit.rescue);
    for (int k = 0; k < 2; k++)
        if (harm_of_offsets(fit, about_centre, current, &after, axis, fallbacks[k]) <= tolerated) {
            after.structure.centre = fallbacks[k], *current = after;
            return true;
        }
    return false;
}

static Measured fit_offsets(Fit *fit, const Measured *about_centre) {
    Measured current = *about_centre;
    bool is_closed[MOST_FITTED_AXES] = {0};
    for (int round = 0; round < 2 * fit->n_axes + 1; round++) {
        const int axis = most_promising_axis(fit, &current, is_closed);
        if (axis < 0) break;
        is_closed[axis] = !try_offsets(fit, about_centre, axis, &current);
    }
    return current;
}
