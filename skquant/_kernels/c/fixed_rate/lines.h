/* Sums the residuals of a matrix along its rows and its columns, in one pass. */
#pragma once

#include "ordinary.h"

/* A row is summed in this many interleaved parts, whatever the width of a vector. */
enum { ROW_LANES = 8 };

typedef struct {
    double counts[ROW_LANES], sums[ROW_LANES], squares[ROW_LANES];
} RowLanes;

TEMPLATE void add_to_lines(const void *restrict x, int itemsize, Ordinary o, bool has_holes,
                           double row_offset, double row_gain, const double *restrict offsets,
                           const double *restrict gains, int n, RowLanes *restrict row,
                           double *restrict counts, double *restrict sums,
                           double *restrict squares) {
    NO_UNROLL
    for (int k = 0; k < n; k++) {
        const double value = value_at(x, itemsize, k);
        double residual = (value - row_offset - offsets[k]) * row_gain * gains[k];
        if (has_holes) {
            const double count = is_ordinary(value, o) ? 1 : 0;
            residual = is_ordinary(value, o) ? residual : 0;
            row->counts[k] += count, counts[k] += count;
        }
        row->sums[k] += residual, sums[k] += residual;
        row->squares[k] += residual * residual, squares[k] += residual * residual;
    }
}

TEMPLATE double sum_of_lanes(const double *lanes) {
    return ((lanes[0] + lanes[4]) + (lanes[2] + lanes[6])) +
           ((lanes[1] + lanes[5]) + (lanes[3] + lanes[7]));
}

/* Leaves the columns' counts alone unless the row has holes. */
TEMPLATE void sum_row(Matrix x, int itemsize, int64_t i, Ordinary o, bool has_holes,
                      MatrixSide rows, MatrixSide columns) {
    const int64_t width = x.cols, whole = width - width % ROW_LANES;
    const char *row = (const char *)x.data + i * width * itemsize;
    const double offset = rows.frame[i], gain = rows.frame[x.rows + i];
    const double *offsets = columns.frame, *gains = offsets + width;
    double *counts = columns.sums, *sums = counts + width, *squares = sums + width;
    RowLanes lanes = {0};
    for (int64_t j = 0; j < whole; j += ROW_LANES)
        add_to_lines(row + j * itemsize, itemsize, o, has_holes, offset, gain, offsets + j,
                     gains + j, ROW_LANES, &lanes, counts + j, sums + j, squares + j);
    RowLanes all = lanes; /* a copy, so that the loop above can keep its own in registers */
    add_to_lines(row + whole * itemsize, itemsize, o, has_holes, offset, gain, offsets + whole,
                 gains + whole, (int)(width - whole), &all, counts + whole, sums + whole,
                 squares + whole);
    rows.sums[i] = has_holes ? sum_of_lanes(all.counts) : (double)width;
    rows.sums[x.rows + i] = sum_of_lanes(all.sums);
    rows.sums[2 * x.rows + i] = sum_of_lanes(all.squares);
}

TEMPLATE void sum_lines(Matrix x, int itemsize, Ordinary o, bool may_have_holes, MatrixSide rows,
                        MatrixSide columns) {
    memset(columns.sums, 0, 3 * x.cols * sizeof(double));
    int64_t n_clean = 0;
    for (int64_t i = 0; i < x.rows; i++) {
        const char *row = (const char *)x.data + i * x.cols * itemsize;
        if (may_have_holes && !all_ordinary(row, itemsize, x.cols, o))
            sum_row(x, itemsize, i, o, true, rows, columns);
        else
            sum_row(x, itemsize, i, o, false, rows, columns), n_clean++;
    }
    for (int64_t j = 0; j < x.cols; j++) columns.sums[j] += (double)n_clean;
}

static void line_sums(Matrix x, Ordinary o, bool may_have_holes, MatrixSide rows,
                      MatrixSide columns) {
    if (x.itemsize == 4)
        sum_lines(x, 4, o, may_have_holes, rows, columns);
    else
        sum_lines(x, 8, o, may_have_holes, rows, columns);
}
