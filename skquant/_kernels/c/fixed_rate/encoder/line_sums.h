/* Sums the residuals of a matrix along its rows and its columns, in one pass. */
#pragma once

#include "../format/prefetch.h"
#include "../format/sums.h"
#include "ordinary.h"

/* A row is summed in this many interleaved lanes, whatever the width of a vector. */
enum { ROW_LANES = 8 };

typedef struct {
    double counts[ROW_LANES], sums[ROW_LANES], squares[ROW_LANES];
} RowLanes;

/* Each kind of row gets a loop without the work that it does not need. */
typedef struct {
    int itemsize;
    bool has_holes, has_column_map;
} RowKind;

TEMPLATE void add_to_lines(const void *restrict x, RowKind kind, Ordinary o, double row_offset,
                           double row_gain, const double *restrict offsets,
                           const double *restrict gains, int n, RowLanes *restrict row,
                           double *restrict counts, double *restrict sums,
                           double *restrict squares) {
    NO_UNROLL
    for (int k = 0; k < n; k++) {
        const double value = value_at(x, kind.itemsize, k);
        double residual = kind.has_column_map
                              ? (value - row_offset - offsets[k]) * row_gain * gains[k]
                              : (value - row_offset) * row_gain;
        if (kind.has_holes) {
            const double count = is_ordinary(value, o) ? 1 : 0;
            residual = is_ordinary(value, o) ? residual : 0;
            row->counts[k] += count, counts[k] += count;
        }
        row->sums[k] += residual, sums[k] += residual;
        row->squares[k] += residual * residual, squares[k] += residual * residual;
    }
}

/* Only a row with holes adds to the columns' counts. The caller adds the other rows at the end. */
TEMPLATE void sum_row(Matrix x, RowKind kind, int64_t i, Ordinary o, MatrixSide rows,
                      MatrixSide columns, RowLanes *restrict out) {
    const int64_t width = x.cols, whole = width - width % ROW_LANES;
    const char *row = (const char *)x.data + i * width * kind.itemsize;
    const double offset = rows.affine[i], gain = rows.affine[x.rows + i];
    const double *offsets = columns.affine, *gains = offsets + width;
    double *counts = columns.sums, *sums = counts + width, *squares = sums + width;
    RowLanes lanes = {0}; /* A local copy can stay in registers. */
    for (int64_t j = 0; j < whole; j += ROW_LANES) {
        prefetch_ahead(row + j * kind.itemsize);
        add_to_lines(row + j * kind.itemsize, kind, o, offset, gain, offsets + j, gains + j,
                     ROW_LANES, &lanes, counts + j, sums + j, squares + j);
    }
    *out = lanes;
    add_to_lines(row + whole * kind.itemsize, kind, o, offset, gain, offsets + whole, gains + whole,
                 (int)(width - whole), out, counts + whole, sums + whole, squares + whole);
}

TEMPLATE void sum_lines(Matrix x, int itemsize, Ordinary o, bool may_have_holes, MatrixSide rows,
                        MatrixSide columns) {
    bool has_column_map = false;
    for (int64_t j = 0; j < x.cols; j++)
        has_column_map |= (columns.affine[j] != 0) | (columns.affine[x.cols + j] != 1);
    memset(columns.sums, 0, 3 * x.cols * sizeof(double));
    int64_t n_clean = 0;
    for (int64_t i = 0; i < x.rows; i++) {
        const char *row = (const char *)x.data + i * x.cols * itemsize;
        const bool has_holes = may_have_holes && !all_ordinary(row, itemsize, x.cols, o);
        RowLanes lanes;
        if (has_holes)
            sum_row(x, (RowKind){itemsize, true, true}, i, o, rows, columns, &lanes);
        else if (has_column_map)
            sum_row(x, (RowKind){itemsize, false, true}, i, o, rows, columns, &lanes);
        else
            sum_row(x, (RowKind){itemsize, false, false}, i, o, rows, columns, &lanes);
        n_clean += !has_holes;
        rows.sums[i] = has_holes ? sum_of_eight_doubles(lanes.counts) : (double)x.cols;
        rows.sums[x.rows + i] = sum_of_eight_doubles(lanes.sums);
        rows.sums[2 * x.rows + i] = sum_of_eight_doubles(lanes.squares);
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
