/* Lays out each lane's mean, scale and table, for the search and the decoder. */
#pragma once

#include "coding.h"
#include "tiles.h"

typedef struct {
    ALIGNED double mean[TILE], scale[TILE];
    const double *table[TILE];
} TableLanes;

static void prepare_table_lanes(Features f, Band band, TableLanes *lanes) {
    spread(f.mean, band, lanes->mean);
    spread(f.scale, band, lanes->scale);
    for (int i = 0; i < band.n_features; i++)
        lanes->table[i] = f.table + (band.feature + i) * f.table_stride;
    repeat_lanes(lanes->table, sizeof *lanes->table, band);
}
