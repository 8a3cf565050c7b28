/* Encoding by binary search, for any codebook. */
#pragma once

#include "codes.h"
#include "table_lanes.h"

TEMPLATE void standardise_tile(const double *values, int64_t n, const TableLanes *lanes,
                               double *z) {
    for (int64_t i = 0; i < n; i++) z[i] = standardise(values[i], lanes->mean[i], lanes->scale[i]);
}

/* A whole tile takes each step together, so that no load waits for another. */
TEMPLATE void find_cells(const double *z, int64_t n, const TableLanes *lanes, int32_t n_cells,
                         int32_t *cells) {
    memset(cells, 0, n * sizeof *cells);
    for (int32_t left = n_cells; left > 1; left -= left / 2) {
        int32_t half = left / 2;
        for (int64_t i = 0; i < n; i++)
            cells[i] += half & -(z[i] >= lanes->table[i][cells[i] + half - 1]);
    }
}

/* Gives NaN its code, and returns the SAW_ flags. */
TEMPLATE int mark_missing(const double *values, int64_t n, int32_t missing_code, int32_t *cells) {
    int seen = 0;
    for (int64_t i = 0; i < n; i++) {
        bool missing = values[i] != values[i];
        cells[i] = missing ? missing_code : cells[i];
        seen |= missing * SAW_NAN | (fabs(values[i]) > DBL_MAX) * SAW_INFINITY;
    }
    return seen;
}

TEMPLATE void store_cells(const int32_t *cells, int64_t n, void *restrict codes, int code_size) {
    for (int64_t i = 0; i < n; i++) put_code(codes, code_size, i, cells[i]);
}

static int encode_search(Matrix x, Features f, int32_t missing_code, Matrix codes) {
    TableLanes lanes;
    double values[TILE], z[TILE];
    int32_t cells[TILE];
    int seen = 0;
    for (Band band = {0}; next_band(x, f.in_rows, &band);) {
        prepare_table_lanes(f, band, &lanes);
        for (Tile tile = first_tile(band); tile.n > 0; tile = next_tile(band, tile)) {
            load_values(x, tile.at, tile.n, values);
            standardise_tile(values, tile.n, &lanes, z);
            find_cells(z, tile.n, &lanes, f.table_length + 1, cells);
            seen |= mark_missing(values, tile.n, missing_code, cells);
            store_cells(cells, tile.n, tile_data(codes, tile), codes.itemsize);
        }
    }
    return seen;
}
