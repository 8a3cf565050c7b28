/* Encoding by search, for any codebook: in trees, or by bisection if there are too few values
 * to repay making them. */
#pragma once

#include "codes.h"
#include "table_lanes.h"
#include "tree.h"

TEMPLATE void standardise_tile(const void *restrict x, int itemsize, int64_t n,
                               const TableLanes *lanes, double *restrict z) {
    for (int64_t i = 0; i < n; i++)
        z[i] = standardise(value_at(x, itemsize, i), lanes->mean[i], lanes->scale[i]);
}

/* A whole tile takes each step together, so that no load waits for another. */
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

/* Gives a tile's cells to `codes`, and returns the SAW_ flags. */
TEMPLATE int finish_tile(Matrix x, int itemsize, Tile tile, int32_t missing_code, int32_t *cells,
                         Matrix codes) {
    const void *in = tile_data(x, tile);
    int seen = all_finite(in, itemsize, tile.n)
                   ? 0
                   : mark_missing(in, itemsize, tile.n, missing_code, cells);
    store_cells(cells, tile.n, tile_data(codes, tile), codes.itemsize);
    return seen;
}

/* The usual case, of unscaled float32. Moves `tile` past those that come AT_ONCE. */
APART int search_full_tiles(Matrix x, Band band, Tile *tile, const char *const *trees,
                            const TreeShape *shape, int32_t missing_code, Matrix codes) {
    char *memory = starts_full_tiles(band, *tile) ? malloc(sizeof(RootLanes) + CACHE_LINE) : NULL;
    if (!memory) return 0;
    RootLanes *roots = first_cache_line(memory);
    ALIGNED int32_t cells[AT_ONCE][TILE];
    int seen = 0;
    spread_roots(trees, shape, band, roots);
    while (starts_full_tiles(band, *tile)) {
        search_root_lanes(tile_data(x, *tile), tile->n, band.step, roots, cells);
        for (int k = 0; k < AT_ONCE; k++, *tile = next_tile(band, *tile)) {
            descend_trees(tile_data(x, *tile), 4, tile->n, trees, shape, cells[k]);
            seen |= finish_tile(x, 4, *tile, missing_code, cells[k], codes);
        }
    }
    free(memory);
    return seen;
}

TEMPLATE int search_floats(Matrix x, int itemsize, Features f, int32_t missing_code, Matrix codes) {
    int64_t n_features = f.in_rows ? x.rows : x.cols;
    bool unscaled = is_unscaled(f, n_features);
    Forest forest = plant_forest(f, n_features, x.rows * x.cols, unscaled ? itemsize : 8);
    TableLanes lanes;
    const char *trees[TILE];
    ALIGNED double z[TILE];
    ALIGNED int32_t cells[TILE];
    int seen = 0;
    for (Band band = {0}; next_band(x, f.in_rows, &band);) {
        Tile tile = first_tile(band);
        if (forest.first) spread_trees(&forest, band, trees);
        if (!(forest.first && unscaled))
            prepare_table_lanes(f, band, &lanes);
        else if (itemsize == 4)
            seen |= search_full_tiles(x, band, &tile, trees, &forest.shape, missing_code, codes);
        for (; tile.n > 0; tile = next_tile(band, tile)) {
            const void *in = tile_data(x, tile);
            if (forest.first && unscaled) {
                search_roots(in, itemsize, tile.n, trees, &forest.shape, cells);
                descend_trees(in, itemsize, tile.n, trees, &forest.shape, cells);
            } else {
                standardise_tile(in, itemsize, tile.n, &lanes, z);
                if (forest.first) {
                    search_roots(z, 8, tile.n, trees, &forest.shape, cells);
                    descend_trees(z, 8, tile.n, trees, &forest.shape, cells);
                } else {
                    bisect_tables(z, tile.n, &lanes, f.table_length + 1, cells);
                }
            }
            seen |= finish_tile(x, itemsize, tile, missing_code, cells, codes);
        }
    }
    free(forest.memory);
    return seen;
}

static int encode_search(Matrix x, Features f, int32_t missing_code, Matrix codes) {
    return x.itemsize == 4 ? search_floats(x, 4, f, missing_code, codes)
                           : search_floats(x, 8, f, missing_code, codes);
}
