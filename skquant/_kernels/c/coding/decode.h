/* Decoding by look-up, for any codebook: mean + scale * level. */
#pragma once

#include "codes.h"
#include "decode_bytes.h"
#include "table_lanes.h"

enum { BATCH = 8 };

/* With the look-ups in a loop of their own, compilers load levels straight into a vector. */
TEMPLATE void decode_batch(const void *restrict codes, int code_size, int64_t first, int count,
                           const TableLanes *restrict lanes, const double *restrict shared_table,
                           void *restrict values, int itemsize, double largest) {
    double levels[BATCH];
    for (int k = 0; k < count; k++) {
        const double *table = shared_table ? shared_table : lanes->table[first + k];
        levels[k] = table[get_code(codes, code_size, first + k)];
    }
    NO_UNROLL
    for (int k = 0; k < count; k++) {
        int64_t i = first + k;
        put_value(values, itemsize, i, lanes->mean[i] + lanes->scale[i] * levels[k], largest);
    }
}

/* A shared table has its own loop, which loads no table pointers. The lanes serve any table. */
TEMPLATE void decode_tile(const void *codes, int code_size, int64_t n, const TableLanes *lanes,
                          const double *shared_table, void *values, int itemsize, double largest) {
    int64_t i = 0;
    if (shared_table)
        for (; i + BATCH <= n; i += BATCH)
            decode_batch(codes, code_size, i, BATCH, lanes, shared_table, values, itemsize,
                         largest);
    for (; i + BATCH <= n; i += BATCH)
        decode_batch(codes, code_size, i, BATCH, lanes, NULL, values, itemsize, largest);
    for (; i < n; i++) decode_batch(codes, code_size, i, 1, lanes, NULL, values, itemsize, largest);
}

/* Stops with false at a code that has no level. */
TEMPLATE bool decode_codes(Matrix codes, int code_size, Features f, Matrix values) {
    const double *shared_table = f.table_stride ? NULL : f.table;
    TableLanes lanes;
    for (Band band = {0}; next_band(codes, f.in_rows, &band);) {
        prepare_table_lanes(f, band, &lanes);
        for (Tile tile = first_tile(band); tile.n > 0; tile = next_tile(band, tile)) {
            const void *in = tile_data(codes, tile);
            void *out = tile_data(values, tile);
            if (largest_code(in, code_size, tile.n) >= (uint32_t)f.table_length) return false;
            if (values.itemsize == 4)
                decode_tile(in, code_size, tile.n, &lanes, shared_table, out, 4, values.largest);
            else
                decode_tile(in, code_size, tile.n, &lanes, shared_table, out, 8, values.largest);
        }
    }
    return true;
}

static bool decode(Matrix codes, Features f, Matrix values) {
    if (is_usual_case(codes, f, values)) return decode_bytes(codes, f, values);
    if (codes.itemsize == 1) return decode_codes(codes, 1, f, values);
    if (codes.itemsize == 2) return decode_codes(codes, 2, f, values);
    return decode_codes(codes, 4, f, values);
}
