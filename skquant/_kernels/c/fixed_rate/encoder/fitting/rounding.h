/* Rounds offsets and gains to coarse grids, and pulls each line inward from the edge of its cell.
 */
#pragma once

#include "line_stats.h"

enum { BEYOND_ANY_FLOAT = 2000 * STEPS_PER_OCTAVE };

static double steps_of(const Fit *fit, double energy) {
    return STEPS_PER_OCTAVE * (binary_log(energy) / 2 + fit->exponent);
}

static const double *grid_exponents(Fit *fit, const LineStats *stats, const double *means) {
    const int64_t n = stats->n_lines;
    double *steps = new_vector(fit, n), *varying = new_vector(fit, n);
    double *exponents = new_vector(fit, n), least = INFINITY, greatest = -INFINITY;
    int64_t n_varying = 0;
    for (int64_t i = 0; i < n; i++) {
        steps[i] =
            clip(rint(steps_of(fit, stats->variance[i])), -BEYOND_ANY_FLOAT, BEYOND_ANY_FLOAT);
        if (!stats->varies[i]) continue;
        varying[n_varying++] = steps[i];
        least = min_double(least, steps[i]), greatest = max_double(greatest, steps[i]);
    }
    const double typical =
        n_varying ? value_of_rank(varying, n_varying, n_varying / 2, new_vector(fit, n)) : 0;
    const bool are_similar = greatest - least < fit->tuning.SIMILAR_OCTAVES * STEPS_PER_OCTAVE;
    for (int64_t i = 0; i < n; i++) {
        if ((stats->varies[i] && are_similar) || means[i] == 0) steps[i] = typical;
        const double octaves = floor((steps[i] + STEPS_PER_OCTAVE / 2) / STEPS_PER_OCTAVE);
        int magnitude = 0;
        frexp(means[i], &magnitude);
        const double finest = means[i] == 0 ? -1074 : magnitude + fit->exponent - fit->precision;
        const double exponent = max_double(octaves + fit->tuning.OFFSET_GRID_OCTAVES, finest);
        exponents[i] = clip(exponent, -1074, 1020);
    }
    return exponents;
}

/* `so_far` are the offsets that were already taken out along this axis, or NULL. */
static Offsets round_offsets(Fit *fit, const LineStats *stats, const double *so_far) {
    const int64_t n = stats->n_lines;
    double *means = new_vector(fit, n), *mantissas = new_vector(fit, n);
    double *values = new_vector(fit, n), *remainder = new_vector(fit, n);
    for (int64_t i = 0; i < n; i++) {
        const double taken = so_far ? in_units(fit, so_far[i]) : 0;
        means[i] = stats->count[i] > 0 ? stats->origin + stats->mean[i] + taken : 0;
    }
    const double *exponents = grid_exponents(fit, stats, means);
    for (int64_t i = 0; i < n; i++) {
        const int exponent = (int)exponents[i];
        mantissas[i] = rint(ldexp(means[i], fit->exponent - exponent)) + 0.0; /* and not -0.0 */
        values[i] = ldexp(mantissas[i], exponent);
        remainder[i] = means[i] - ldexp(mantissas[i], exponent - fit->exponent);
    }
    return (Offsets){mantissas, exponents, values, remainder};
}

/* Returns one line's offset to encode with. */
static double pulled_offset(const Fit *fit, const LineStats *stats, Offsets offsets, int64_t i) {
    const double cell_width = ldexp(1, (int)offsets.exponents[i] - fit->exponent);
    const double error = sqrt(fit->noise * stats->variance[i] / max_double(stats->count[i], 1));
    const double room = cell_width / 2 -
                        min_double(fit->tuning.PULL * error, fit->tuning.LONGEST_PULL * cell_width);
    const double pull = offsets.remainder[i] - clip(offsets.remainder[i], -room, room);
    return offsets.values[i] + ldexp(pull, fit->exponent);
}

/* Returns the steps of each line's root mean square, not rounded. Some line must vary. */
static const double *find_sizes(Fit *fit, const LineStats *stats) {
    double *sizes = new_vector(fit, stats->n_lines), smallest = INFINITY;
    for (int64_t i = 0; i < stats->n_lines; i++) {
        const bool is_centred = stats->energy[i] < fit->tuning.CENTRED_ENERGY * stats->variance[i];
        sizes[i] = is_centred ? stats->variance[i] : stats->energy[i];
        if (stats->varies[i]) smallest = min_double(smallest, sizes[i]);
    }
    for (int64_t i = 0; i < stats->n_lines; i++)
        sizes[i] = steps_of(fit, max_double(sizes[i], smallest));
    return sizes;
}

static Gains round_gains(Fit *fit, const LineStats *stats, double most_steps) {
    const int64_t n = stats->n_lines;
    const double *exact = find_sizes(fit, stats);
    double least = INFINITY, greatest = -INFINITY;
    for (int64_t i = 0; i < n; i++)
        least = min_double(least, exact[i]), greatest = max_double(greatest, exact[i]);
    const double base = max_double(rint(least), rint(greatest) - most_steps);
    const double steps_per_share = STEPS_PER_OCTAVE / LN_2;
    const double shrinkage = steps_per_share * fit->noise / 2;
    double *steps = new_vector(fit, n), *values = new_vector(fit, n), *inverse = new_vector(fit, n);
    for (int64_t i = 0; i < n; i++) {
        const double count = stats->count[i] * stats->varies[i], rounded = rint(exact[i]);
        const double margin =
            fit->tuning.PULL * steps_per_share * sqrt(fit->noise / max_double(count, 1));
        const double room_below = 0.5 - min_double(margin + shrinkage, fit->tuning.LONGEST_PULL);
        const double room_above = 0.5 - min_double(margin, fit->tuning.LONGEST_PULL);
        const double pull = clip(exact[i], rounded - room_below, rounded + room_above) - exact[i];
        const int whole_steps = (int)clip(rounded - base, 0, MOST_GAIN_STEPS);
        steps[i] = whole_steps, values[i] = gain_of(whole_steps);
        inverse[i] = exponential(pull * (count > 0) / steps_per_share) / values[i];
    }
    return (Gains){steps, values, inverse, rint(greatest) - base};
}
