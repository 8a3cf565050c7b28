/* Each column's sum of squared differences between two matrices, with lanes as in moments.h. */
#pragma once

#include "moments.h"

typedef struct {
    ALIGNED double squares[TILE];
    int32_t missing[TILE];
} ErrorLanes;

TEMPLATE void add_errors(const void *restrict x, const void *restrict y, int itemsize, int64_t n,
                         int n_tiles, int64_t step, ErrorLanes *restrict lanes) {
    for (int64_t i = 0; i < n; i++) {
        double squares = lanes->squares[i];
        int32_t missing = lanes->missing[i];
        for (int64_t k = 0, at = i; k < n_tiles; k++, at += step) {
            double error;
            if (itemsize == 4) {
                float narrow = ((const float *)x)[at] - ((const float *)y)[at];
                missing += narrow != narrow;
                error = float_of(bits_of(narrow) & ((uint32_t)(narrow != narrow) - 1));
            } else {
                error = ((const double *)x)[at] - ((const double *)y)[at];
                missing += error != error;
                error = error != error ? 0 : error;
            }
            squares += error * error;
        }
        lanes->squares[i] = squares, lanes->missing[i] = missing;
    }
}

TEMPLATE void add_band_errors(Matrix x, Matrix y, int itemsize, Band band, ErrorLanes *lanes) {
    Tile tile = first_tile(band);
    for (; starts_full_tiles(band, tile); tile = tile_at(band, tile.at + AT_ONCE * band.step))
        add_errors(tile_data(x, tile), tile_data(y, tile), itemsize, tile.n, AT_ONCE, band.step,
                   lanes);
    for (; tile.n > 0; tile = next_tile(band, tile))
        add_errors(tile_data(x, tile), tile_data(y, tile), itemsize, tile.n, 1, 0, lanes);
}

static void squared_errors(Matrix x, Matrix y, double *sums) {
    for (Band band = {0}; next_band(x, false, &band);) {
        ErrorLanes lanes = {0};
        if (x.itemsize == 4)
            add_band_errors(x, y, 4, band, &lanes);
        else
            add_band_errors(x, y, 8, band, &lanes);
        for (int i = 0; i < band.width; i++) {
            int64_t column = band.feature + i % band.n_features;
            sums[column] += lanes.squares[i];
            sums[x.cols + column] += lanes.missing[i];
        }
    }
}
