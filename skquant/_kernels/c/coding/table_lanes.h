/* Lays out each lane's mean, scale and table, for the search and the decoder. */
#pragma once

#include "coding.h"
#include "batches.h"

typedef struct {
    ALIGNED double mean[BATCH], scale[BATCH];
    const double *table[BATCH];
    int32_t length[BATCH]; /* only where the lengths differ */
} TableLanes;

static void prepare_table_lanes(Features f, Strip strip, TableLanes *lanes) {
    spread(f.mean, strip, lanes->mean);
    spread(f.scale, strip, lanes->scale);
    for (int i = 0; i < strip.n_features; i++)
        lanes->table[i] = table_of(f, strip.feature + i).entries;
    repeat_lanes(lanes->table, sizeof *lanes->table, strip);
    if (!f.spans) return;
    for (int i = 0; i < strip.n_features; i++) lanes->length[i] = f.spans[strip.feature + i].length;
    repeat_lanes(lanes->length, sizeof *lanes->length, strip);
}
