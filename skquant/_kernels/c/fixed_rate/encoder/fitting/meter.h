/* Measures the lines along every axis, in one pass. */
#pragma once

#include "line_stats.h"

/* A structure, and by axis the lines as they are once it is taken out. */
typedef struct {
    Structure structure;
    LineStats stats[MOST_FITTED_AXES];
} Measured;

/* The axes from `first` up to `stop`, which make up the matrix's `size` rows or columns. */
typedef struct {
    int first, stop;
    int64_t size;
} Side;

enum { ROOM_PER_PLACE = 5 }; /* a row's or a column's offset and gain, and its three sums */

static MatrixSide start_side(const Fit *fit, const Structure *structure, Side side, double offset,
                             double gain, double *room) {
    double *offsets = room, *gains = room + side.size;
    for (int64_t i = 0; i < side.size; i++) offsets[i] = offset, gains[i] = gain;
    int64_t run = side.size; /* the positions that share a line */
    for (int axis = side.first; axis < side.stop; axis++) {
        const double *line_offsets = structure->offsets[axis].values;
        const double *line_gains = structure->gains[axis].values;
        run /= fit->shape[axis];
        for (int64_t i = 0; i < side.size;)
            for (int64_t line = 0; line < fit->shape[axis]; line++)
                for (const int64_t end = i + run; i < end; i++) {
                    if (line_offsets) offsets[i] += line_offsets[line];
                    if (line_gains) gains[i] *= 1 / line_gains[line];
                }
    }
    return (MatrixSide){offsets, gains + side.size};
}

/* Adds up a side's sums for each of its axes. A step along the side is `unit` values long. */
static void finish_side(Fit *fit, Side side, const double *sums, int64_t unit, double origin,
                        LineStats *stats) {
    int64_t run = side.size;
    for (int axis = side.first; axis < side.stop; axis++) {
        const int64_t n = fit->shape[axis], period = run;
        double *by_line = new_vector(fit, 3 * n);
        run /= n;
        for (int kind = 0; kind < 3; kind++)
            for (int64_t line = 0; line < n; line++) {
                double sum = 0;
                for (int64_t place = line * run; place < (line + 1) * run; place++) {
                    double over_periods = 0;
                    for (int64_t i = place; i < side.size; i += period)
                        over_periods += sums[kind * side.size + i];
                    sum += over_periods;
                }
                by_line[kind * n + line] = sum;
            }
        const int64_t length = fit->x.rows * fit->x.cols / n;
        stats[axis] = line_stats(fit, by_line, n, length, run * unit, origin);
    }
}

static Measured measure(Fit *fit, const Structure *structure, bool may_have_holes) {
    Measured measured = {*structure};
    if (!fit->n_axes) return measured;
    int split = 0;
    for (int64_t n_rows = 1; n_rows < fit->x.rows; split++) n_rows *= fit->shape[split];
    const Side rows = {0, split, fit->x.rows}, columns = {split, fit->n_axes, fit->x.cols};
    const double offset = has_offsets(structure) ? 0 : structure->centre;
    if (!fit->sides) fit->sides = new_vector(fit, ROOM_PER_PLACE * (rows.size + columns.size));
    const MatrixSide of_rows =
        start_side(fit, structure, rows, offset, in_units(fit, 1), fit->sides);
    const MatrixSide of_columns =
        start_side(fit, structure, columns, 0, 1, fit->sides + ROOM_PER_PLACE * rows.size);
    fit->line_sums(fit->x, fit->ordinary, may_have_holes, of_rows, of_columns);
    finish_side(fit, rows, of_rows.sums, columns.size, in_units(fit, offset), measured.stats);
    finish_side(fit, columns, of_columns.sums, 1, in_units(fit, offset), measured.stats);
    return measured;
}

/* Returns the same lines, with another centre taken out. There must be no vectors yet. */
static Measured measured_about(Fit *fit, const Measured *measured, double centre) {
    Measured moved = {{centre}};
    for (int axis = 0; axis < fit->n_axes; axis++)
        moved.stats[axis] = stats_about(fit, measured->stats[axis], in_units(fit, centre));
    return moved;
}

/* Returns the sum of the squared residuals. */
static double measured_energy(const Fit *fit, const Measured *measured) {
    double most = 0;
    for (const LineStats *stats = measured->stats; stats < measured->stats + fit->n_axes; stats++) {
        double sum = 0;
        for (int64_t i = 0; i < stats->n_lines; i++) sum += stats->energy[i] * stats->count[i];
        most = max_double(most, sum);
    }
    return most;
}
