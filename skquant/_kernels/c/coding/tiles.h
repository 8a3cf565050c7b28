/* Cuts a matrix of any width into tiles: long runs of adjacent values, so that every
 * loop is one-dimensional. The tiles of one band hold the same feature in the same
 * lane, so per-feature parameters are laid out once a band. */
#pragma once

#include "../numbers.h"

enum { TILE = 1024 };

typedef struct {
    int64_t feature; /* lane i holds feature `feature + i % n_features` */
    int n_features, width;
    int64_t start, stop, step; /* where the tiles begin */
} Band;

/* Moves `band`, which starts zeroed, to the next one. */
static bool next_band(Matrix m, bool features_in_rows, Band *band) {
    int64_t feature = band->feature + band->n_features, size = m.rows * m.cols;
    if (size == 0 || feature >= (features_in_rows ? m.rows : m.cols)) return false;
    if (features_in_rows) {
        int width = (int)min_int64(TILE, m.cols);
        *band = (Band){feature, 1, width, feature * m.cols, (feature + 1) * m.cols, width};
    } else if (m.cols <= TILE) {
        int width = (int)(min_int64(TILE / m.cols, m.rows) * m.cols);
        *band = (Band){0, (int)m.cols, width, 0, size, width};
    } else {
        int width = (int)min_int64(TILE, m.cols - feature);
        *band = (Band){feature, width, width, feature, size, m.cols};
    }
    return true;
}

/* `n` values, from index `at` of the matrix. Past the band's last tile, `n` is not positive. */
typedef struct {
    int64_t at, n;
} Tile;

TEMPLATE Tile tile_at(Band band, int64_t at) {
    return (Tile){at, min_int64(band.width, band.stop - at)};
}

TEMPLATE Tile first_tile(Band band) {
    return tile_at(band, band.start);
}

TEMPLATE Tile next_tile(Band band, Tile tile) {
    return tile_at(band, tile.at + band.step);
}

/* Tiles or rows that share one load of their lanes' parameters and accumulators. */
enum { AT_ONCE = 4 };

/* Whether AT_ONCE whole tiles begin with this one. */
TEMPLATE bool starts_full_tiles(Band band, Tile tile) {
    return tile_at(band, tile.at + (AT_ONCE - 1) * band.step).n == band.width;
}

/* The address of a tile's first item. */
TEMPLATE void *tile_data(Matrix m, Tile tile) {
    return (char *)m.data + tile.at * m.itemsize;
}

/* Fills a band's lanes, given the first `n_features` of them. */
static void repeat_lanes(void *lanes, size_t itemsize, Band band) {
    for (int done = band.n_features; done < band.width; done *= 2)
        memcpy((char *)lanes + done * itemsize, lanes,
               min_int32(done, band.width - done) * itemsize);
}

static void spread(const double *per_feature, Band band, double *lanes) {
    memcpy(lanes, per_feature + band.feature, band.n_features * sizeof *lanes);
    repeat_lanes(lanes, sizeof *lanes, band);
}
