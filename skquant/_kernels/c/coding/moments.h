/* Each column's sum of deviations from a centre, and of their squares. Each lane has its own
 * accumulator, so the order of the additions does not depend on the instruction set. */
#pragma once

#include "tiles.h"

typedef struct {
    ALIGNED double centre[TILE], first[TILE], second[TILE];
} MomentLanes;

static void prepare_moment_lanes(const double *centre, Band band, MomentLanes *lanes) {
    spread(centre, band, lanes->centre);
    for (int i = 0; i < band.width; i++) lanes->first[i] = lanes->second[i] = 0;
}

TEMPLATE void add_deviations(Matrix x, Tile tile, MomentLanes *lanes) {
    for (int64_t i = 0; i < tile.n; i++) {
        double deviation = value_at(x.data, x.itemsize, tile.at + i) - lanes->centre[i];
        lanes->first[i] += deviation;
        lanes->second[i] += deviation * deviation;
    }
}

TEMPLATE void add_lanes_to_columns(const MomentLanes *lanes, Band band, double *first,
                                   double *second) {
    for (int i = 0; i < band.width; i++) {
        int64_t column = band.feature + i % band.n_features;
        first[column] += lanes->first[i];
        second[column] += lanes->second[i];
    }
}

static void column_sums(Matrix x, const double *centre, double *sums) {
    MomentLanes lanes;
    for (Band band = {0}; next_band(x, false, &band);) {
        prepare_moment_lanes(centre, band, &lanes);
        for (Tile tile = first_tile(band); tile.n > 0; tile = next_tile(band, tile))
            add_deviations(x, tile, &lanes);
        add_lanes_to_columns(&lanes, band, sums, sums + x.cols);
    }
}
