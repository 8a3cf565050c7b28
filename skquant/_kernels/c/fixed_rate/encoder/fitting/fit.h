/* Fits the structure of a small component, on which Python's overhead would outweigh the work.
 *
 * The twin of this folder is `_arrays/fixed_rate/encoding/fitting/`. Its files have the same
 * names, and explain every rule. It also takes what is left out here: large components,
 * and those on which this fit gives up. The two agree bit for bit, so change them together. */
#pragma once

#include "centre.h"
#include "gains.h"
#include "offsets.h"

/* The result has a table with these rows, and a column for each line of one axis after another. */
enum { MANTISSAS, EXPONENTS, PULLED_OFFSETS, GAIN_STEPS, INVERSE_GAINS, LOSSES, N_LINE_ROWS };
/* And it has these numbers, and then each axis's HAS_OFFSETS and HAS_GAINS. */
enum { FIRST_CENTRE, STORED_CENTRE, PULLED_CENTRE, GREATEST_LOSS, N_FIT_NUMBERS };

static void write_lines(const Fit *fit, const Measured *about_centre, const Measured *less_offsets,
                        const Scaled *scaled, Matrix table, double *numbers) {
    double *column = table.data;
    for (int axis = 0; axis < fit->n_axes; axis++) {
        const Offsets offsets = scaled->measured.structure.offsets[axis];
        const Gains gains = scaled->measured.structure.gains[axis];
        const double *losses = scaled->losses.by_axis[axis];
        numbers[N_FIT_NUMBERS + axis] =
            (offsets.values ? HAS_OFFSETS : 0) | (gains.values ? HAS_GAINS : 0);
        for (int64_t i = 0; i < fit->shape[axis]; i++, column++) {
            if (offsets.values) {
                column[MANTISSAS * table.cols] = offsets.mantissas[i];
                column[EXPONENTS * table.cols] = offsets.exponents[i];
                column[PULLED_OFFSETS * table.cols] =
                    pulled_offset(fit, less_offsets->stats + axis, offsets, i);
            }
            if (gains.values) {
                column[GAIN_STEPS * table.cols] = gains.steps[i];
                column[INVERSE_GAINS * table.cols] = gains.inverse[i];
            }
            column[LOSSES * table.cols] = losses[i];
            if (about_centre->stats[axis].varies[i])
                numbers[GREATEST_LOSS] = max_double(losses[i], numbers[GREATEST_LOSS]);
        }
    }
}

static void take_steps(Fit *fit, CentreSample sample, Matrix table, double *numbers) {
    /* 1. Take out one centre, and measure the lines. Most arrays need nothing more. */
    Centre centre = typical_centre(fit, sample), moved;
    numbers[FIRST_CENTRE] = numbers[STORED_CENTRE] = centre.stored;
    numbers[PULLED_CENTRE] = centre.pulled;
    Measured about_centre = measure(fit, &(Structure){centre.stored}, true), less_offsets;
    bool are_all_plain = true;
    for (int axis = 0; axis < fit->n_axes; axis++)
        are_all_plain &= is_plain(fit, about_centre.stats + axis);
    if (are_all_plain) return;

    /* 2. Add offsets. If the centre drowns a line, try first with the centre moved to that line. */
    bool has_moved = false;
    if (centre_for_drowned_line(fit, &about_centre, &moved)) {
        const Measured candidate = measured_about(fit, &about_centre, moved.stored);
        const double tolerated =
            fit->tuning.MOST_COST_OF_MOVING * measured_energy(fit, &about_centre);
        less_offsets = fit_offsets(fit, &candidate);
        has_moved =
            has_offsets(&less_offsets.structure) || measured_energy(fit, &candidate) <= tolerated;
        if (has_moved) centre = moved, about_centre = candidate;
    }
    if (!has_moved) less_offsets = fit_offsets(fit, &about_centre);

    /* 3. Add gains. */
    const Scaled scaled = fit_gains(fit, &about_centre, &less_offsets);

    /* 4. Report the vectors and the losses. The offsets may have taken the centre's place. */
    numbers[STORED_CENTRE] = scaled.measured.structure.centre;
    numbers[PULLED_CENTRE] = numbers[STORED_CENTRE] ? centre.pulled : 0;
    write_lines(fit, &about_centre, &less_offsets, &scaled, table, numbers);
}

/* The table and the numbers must start as zeros. Returns false if it has given up. */
static bool fit_structure(Fit *fit, CentreSample sample, Matrix table, double *numbers) {
    if (setjmp(fit->on_failure)) {
        free_vectors(fit);
        return false;
    }
    take_steps(fit, sample, table, numbers);
    free_vectors(fit);
    return true;
}
