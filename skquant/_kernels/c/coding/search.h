/* Encoding by search, for any codebook: in trees, or by bisection if there are too few values
 * to repay making them. */
#pragma once

#include "codes.h"
#include "table_lanes.h"
#include "tree.h"

TEMPLATE void standardise_batch(const void *restrict x, int itemsize, int64_t n,
                                const TableLanes *lanes, double *restrict z) {
    for (int64_t i = 0; i < n; i++)
        z[i] = standardise(value_at(x, itemsize, i), lanes->mean[i], lanes->scale[i]);
}

/* A whole batch takes each step together, so that no load waits for another. */
TEMPLATE void bisect_tables(const double *z, int64_t n, const TableLanes *lanes, int32_t n_cells,
                            int32_t *cells) {
    memset(cells, 0, n * sizeof *cells);
    for (int32_t left = n_cells; left > 1; left -= left / 2) {
        int32_t half = left / 2;
        for (int64_t i = 0; i < n; i++)
            cells[i] += half & -(z[i] >= lanes->table[i][cells[i] + half - 1]);
    }
}

/* Gives NaN its code, and returns the SAW_ flags. */
TEMPLATE int mark_missing(const void *restrict x, int itemsize, int64_t n, int32_t missing_code,
                          int32_t *restrict cells) {
    int seen = 0;
    for (int64_t i = 0; i < n; i++) {
        double value = value_at(x, itemsize, i);
        cells[i] = value != value ? missing_code : cells[i];
        seen |= (value != value) * SAW_NAN | (fabs(value) == INFINITY) * SAW_INFINITY;
    }
    return seen;
}

TEMPLATE bool all_finite(const void *x, int itemsize, int64_t n) {
    int finite = -1;
    for (int64_t i = 0; i < n; i++)
        finite &= -(itemsize == 4 ? fabsf(((const float *)x)[i]) <= FLT_MAX
                                  : fabs(((const double *)x)[i]) <= DBL_MAX);
    return finite;
}

static void store_cells(const int32_t *restrict cells, int64_t n, void *restrict codes, int size) {
    if (size == 1)
        for (int64_t i = 0; i < n; i++) put_code(codes, 1, i, cells[i]);
    else
        for (int64_t i = 0; i < n; i++) put_code(codes, size, i, cells[i]);
}

/* Whether z is x itself. */
static bool is_unscaled(Features f, int64_t n_features) {
    for (int64_t i = 0; i < n_features; i++)
        if (f.mean[i] != 0 || f.scale[i] != 1) return false;
    return true;
}

/* Gives a batch's cells to `codes`, and returns the SAW_ flags. */
TEMPLATE int finish_batch(Matrix x, int itemsize, Batch batch, int32_t missing_code, int32_t *cells,
                          Matrix codes) {
    const void *in = batch_data(x, batch);
    int seen = all_finite(in, itemsize, batch.n)
                   ? 0
                   : mark_missing(in, itemsize, batch.n, missing_code, cells);
    store_cells(cells, batch.n, batch_data(codes, batch), codes.itemsize);
    return seen;
}

/* The usual case, of unscaled float32. Moves `batch` past those that come AT_ONCE. */
NOINLINE int search_full_batches(Matrix x, Strip strip, Batch *batch, const char *const *trees,
                                 const TreeShape *shape, int32_t missing_code, Matrix codes) {
    char *memory =
        starts_full_batches(strip, *batch) ? malloc(sizeof(RootLanes) + CACHE_LINE) : NULL;
    if (!memory) return 0;
    RootLanes *roots = first_cache_line(memory);
    ALIGNED int32_t cells[AT_ONCE][BATCH];
    int seen = 0;
    spread_roots(trees, shape, strip, roots);
    while (starts_full_batches(strip, *batch)) {
        search_root_lanes(batch_data(x, *batch), batch->n, strip.step, roots, cells);
        for (int k = 0; k < AT_ONCE; k++, *batch = next_batch(strip, *batch)) {
            descend_trees(batch_data(x, *batch), 4, batch->n, trees, shape, cells[k]);
            seen |= finish_batch(x, 4, *batch, missing_code, cells[k], codes);
        }
    }
    free(memory);
    return seen;
}

TEMPLATE int search_floats(Matrix x, int itemsize, Features f, int32_t missing_code, Matrix codes) {
    int64_t n_features = f.in_rows ? x.rows : x.cols;
    bool unscaled = is_unscaled(f, n_features);
    Forest forest = build_forest(f, n_features, x.rows * x.cols, unscaled ? itemsize : 8);
    TableLanes lanes;
    const char *trees[BATCH];
    ALIGNED double z[BATCH];
    ALIGNED int32_t cells[BATCH];
    int seen = 0;
    for (Strip strip = {0}; next_strip(x, f.in_rows, &strip);) {
        Batch batch = first_batch(strip);
        if (forest.first) spread_trees(&forest, strip, trees);
        if (!(forest.first && unscaled))
            prepare_table_lanes(f, strip, &lanes);
        else if (itemsize == 4)
            seen |=
                search_full_batches(x, strip, &batch, trees, &forest.shape, missing_code, codes);
        for (; batch.n > 0; batch = next_batch(strip, batch)) {
            const void *in = batch_data(x, batch);
            if (forest.first && unscaled) {
                search_roots(in, itemsize, batch.n, trees, &forest.shape, cells);
                descend_trees(in, itemsize, batch.n, trees, &forest.shape, cells);
            } else {
                standardise_batch(in, itemsize, batch.n, &lanes, z);
                if (forest.first) {
                    search_roots(z, 8, batch.n, trees, &forest.shape, cells);
                    descend_trees(z, 8, batch.n, trees, &forest.shape, cells);
                } else {
                    bisect_tables(z, batch.n, &lanes, f.table_length + 1, cells);
                }
            }
            seen |= finish_batch(x, itemsize, batch, missing_code, cells, codes);
        }
    }
    free(forest.memory);
    return seen;
}

static int encode_search(Matrix x, Features f, int32_t missing_code, Matrix codes) {
    return x.itemsize == 4 ? search_floats(x, 4, f, missing_code, codes)
                           : search_floats(x, 8, f, missing_code, codes);
}
