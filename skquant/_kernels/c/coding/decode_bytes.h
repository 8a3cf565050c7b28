/* The decoder's usual case: one-byte codes, a shared table, and no value that needs clamping. */
#pragma once

#include "instructions.h"
#include "table_lanes.h"

/* Up to this many levels, one look-up fetches the levels of two neighbours. */
enum { PAIRED_LEVELS = 16, PAIR_TABLE = 2 * PAIRED_LEVELS * PAIRED_LEVELS };

static double largest_magnitude(const double *values, int64_t n) {
    double largest = 0;
    for (int64_t i = 0; i < n; i++) largest = max_double(fabs(values[i]), largest);
    return largest;
}

static bool is_usual_case(Matrix codes, Features f, Matrix values) {
    if (codes.itemsize > 1 || f.table_stride || f.table_length > 256) return false;
    if (codes.rows * codes.cols < 4 * TILE) return false; /* too few to repay the checks */
    int64_t n = f.in_rows ? codes.rows : codes.cols;
    double reach = largest_magnitude(f.scale, n) * largest_magnitude(f.table, f.table_length);
    return largest_magnitude(f.mean, n) + reach <= values.largest;
}

TEMPLATE uint16_t pair_index(uint8_t first, uint8_t second) {
    return (uint16_t)(2 * (first + PAIRED_LEVELS * second));
}

static void fill_pair_table(Features f, double *pairs) {
    for (uint8_t second = 0; second < f.table_length; second++)
        for (uint8_t first = 0; first < f.table_length; first++) {
            pairs[pair_index(first, second)] = f.table[first];
            pairs[pair_index(first, second) + 1] = f.table[second];
        }
}

/* Decodes the first 4 * n_fours codes of a tile. */
TEMPLATE void decode_fours(const uint8_t *restrict codes, int64_t n_fours, const TableLanes *lanes,
                           const double *table, bool paired, char *restrict values, int itemsize) {
    ALIGNED uint16_t at[TILE / 2];
    if (paired)
        for (int64_t i = 0; i < 2 * n_fours; i++)
            at[i] = pair_index(codes[2 * i], codes[2 * i + 1]);
    NO_UNROLL
    for (int64_t i = 0; i < n_fours; i++) {
        const uint8_t *c = codes + 4 * i;
        FourLevels levels = paired
                                ? two_pairs(table + at[2 * i], table + at[2 * i + 1])
                                : four_levels(table[c[0]], table[c[1]], table[c[2]], table[c[3]]);
        put_scaled(levels, lanes->mean + 4 * i, lanes->scale + 4 * i, values + 4 * i * itemsize,
                   itemsize);
    }
}

TEMPLATE bool decode_bytes_to(Matrix codes, Features f, Matrix values, int itemsize) {
    bool paired = f.table_length <= PAIRED_LEVELS;
    ALIGNED double pairs[PAIR_TABLE];
    TableLanes lanes;
    if (paired) fill_pair_table(f, pairs);
    for (Band band = {0}; next_band(codes, f.in_rows, &band);) {
        spread(f.mean, band, lanes.mean);
        spread(f.scale, band, lanes.scale);
        for (Tile tile = first_tile(band); tile.n > 0; tile = next_tile(band, tile)) {
            const uint8_t *in = tile_data(codes, tile);
            void *out = tile_data(values, tile);
            if (f.table_length < 256 && largest_code(in, 1, tile.n) >= (uint32_t)f.table_length)
                return false;
            if (paired)
                decode_fours(in, tile.n / 4, &lanes, pairs, true, out, itemsize);
            else
                decode_fours(in, tile.n / 4, &lanes, f.table, false, out, itemsize);
            for (int64_t i = tile.n / 4 * 4; i < tile.n; i++)
                put_value(out, itemsize, i, lanes.mean[i] + lanes.scale[i] * f.table[in[i]],
                          values.largest);
        }
    }
    return true;
}

static bool decode_bytes(Matrix codes, Features f, Matrix values) {
    return values.itemsize == 4 ? decode_bytes_to(codes, f, values, 4)
                                : decode_bytes_to(codes, f, values, 8);
}
