/* Each column's sum of squared errors, with lanes as in moments.h. Codes are decoded a few tiles at
 * a time, so their values never leave the cache. */
#pragma once

#include <stdlib.h>

#include "decode.h"
#include "moments.h"

typedef struct {
    ALIGNED double squares[TILE], weight[TILE];
    int32_t missing[TILE], inexact[TILE];
} ErrorLanes;

/* Each tile's decoded values, and the weight of each one's row. */
typedef struct {
    union {
        ALIGNED float narrow[AT_ONCE][TILE];
        ALIGNED double wide[AT_ONCE][TILE];
    };
    ALIGNED double weights[AT_ONCE][TILE];
} DecodedTiles;

TEMPLATE void add_errors(const void *restrict x, int itemsize, int64_t n, int n_tiles, int64_t step,
                         const DecodedTiles *restrict y, bool weighted,
                         ErrorLanes *restrict lanes) {
    for (int64_t i = 0; i < n; i++) {
        double squares = lanes->squares[i], weight = weighted ? lanes->weight[i] : 0;
        int32_t missing = 0, inexact = 0;
        for (int k = 0; k < n_tiles; k++) {
            double error;
            if (itemsize == 4) {
                const float narrow = ((const float *)x)[k * step + i] - y->narrow[k][i];
                missing += narrow != narrow;
                error = either(narrow == narrow, narrow, 0);
                if (weighted) weight += y->weights[k][i] * either(narrow == narrow, 1, 0);
            } else {
                error = ((const double *)x)[k * step + i] - y->wide[k][i];
                missing += error != error;
                inexact += fabs(error) > 0;
                if (weighted) weight += error == error ? y->weights[k][i] : 0;
                error = error != error ? 0 : error;
            }
            squares += weighted ? y->weights[k][i] * error * error : error * error;
        }
        lanes->squares[i] = squares, lanes->missing[i] += missing;
        if (weighted) lanes->weight[i] = weight;
        if (itemsize == 8) lanes->inexact[i] += inexact;
    }
}

TEMPLATE void add_tiles_as(const void *x, int itemsize, int64_t n, int n_tiles, int64_t step,
                           const DecodedTiles *y, bool weighted, ErrorLanes *errors,
                           MomentLanes *moments) {
    weighted ? add_errors(x, itemsize, n, n_tiles, step, y, true, errors)
             : add_errors(x, itemsize, n, n_tiles, step, y, false, errors);
    if (moments) add_deviations(x, itemsize, n, n_tiles, step, moments);
}

APART void add_tiles(const void *restrict x, int itemsize, int64_t n, int n_tiles, int64_t step,
                     const DecodedTiles *restrict y, bool weighted, ErrorLanes *restrict errors,
                     MomentLanes *restrict moments) {
    if (n_tiles == AT_ONCE)
        itemsize == 4 ? add_tiles_as(x, 4, n, AT_ONCE, step, y, weighted, errors, moments)
                      : add_tiles_as(x, 8, n, AT_ONCE, step, y, weighted, errors, moments);
    else
        itemsize == 4 ? add_tiles_as(x, 4, n, 1, step, y, weighted, errors, moments)
                      : add_tiles_as(x, 8, n, 1, step, y, weighted, errors, moments);
}

static void spread_weights(const double *restrict weights, int64_t n, int n_features,
                           double *restrict lanes) {
    if (n_features == 1) {
        memcpy(lanes, weights, n * sizeof *lanes);
        return;
    }
    for (int64_t at = 0; at < n; at += n_features, weights++)
        for (int i = 0; i < n_features; i++) lanes[at + i] = *weights;
}

static void add_errors_to_columns(const ErrorLanes *lanes, Band band, int64_t n_columns,
                                  double *sums) {
    for (int first = 0; first < band.width; first += band.n_features)
        for (int i = 0; i < band.n_features; i++) {
            double *column = sums + band.feature + i;
            column[SQUARED_ERRORS * n_columns] += lanes->squares[first + i];
            column[WEIGHT_PRESENT * n_columns] += lanes->weight[first + i];
            column[N_MISSING * n_columns] += lanes->missing[first + i];
            column[N_INEXACT * n_columns] += lanes->inexact[first + i];
        }
}

typedef struct {
    Decoder decoder;
    DecodedTiles decoded;
    ErrorLanes errors;
    MomentLanes moments;
} ErrorRoom;

static bool add_band_errors(Matrix x, Matrix codes, Band band, const double *weights,
                            bool with_moments, ErrorRoom *room) {
    DecodedTiles *y = &room->decoded;
    for (Tile tile = first_tile(band); tile.n > 0;) {
        const Tile first = tile;
        const int n_tiles = starts_full_tiles(band, tile) ? AT_ONCE : 1;
        for (int k = 0; k < n_tiles; k++, tile = next_tile(band, tile)) {
            void *values = x.itemsize == 4 ? (void *)y->narrow[k] : y->wide[k];
            if (!decode_tile(&room->decoder, tile_data(codes, tile), tile.n, values)) return false;
            if (weights)
                spread_weights(weights + tile.at / x.cols, tile.n, band.n_features, y->weights[k]);
        }
        add_tiles(tile_data(x, first), x.itemsize, first.n, n_tiles, band.step, y, weights,
                  &room->errors, with_moments ? &room->moments : NULL);
    }
    return true;
}

/* The room is too large for the stack of a small thread. */
static int error_sums(Matrix x, Matrix codes, Features f, const double *weights,
                      const double *centre, double *sums) {
    char *memory = malloc(sizeof(ErrorRoom) + CACHE_LINE);
    if (!memory) return -1;
    ErrorRoom *room = first_cache_line(memory);
    start_decoder(codes, f, x, &room->decoder);
    bool valid = true;
    for (Band band = {0}; valid && next_band(x, false, &band);) {
        enter_band(&room->decoder, band);
        memset(&room->errors, 0, sizeof room->errors);
        if (centre) prepare_moment_lanes(centre, band, &room->moments);
        valid = add_band_errors(x, codes, band, weights, centre, room);
        add_errors_to_columns(&room->errors, band, x.cols, sums);
        if (centre)
            add_lanes_to_columns(&room->moments, band, sums + DEVIATIONS * x.cols,
                                 sums + SQUARED_DEVIATIONS * x.cols);
    }
    free(memory);
    return valid;
}
