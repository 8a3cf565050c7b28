/* The decoder's usual case: one-byte codes, a shared table, and no value that needs clamping. */
#pragma once

#include "bit_stream.h"
#include "few_levels.h"
#include "table_lanes.h"

static double largest_magnitude(const double *values, int64_t n) {
    double largest = 0;
    for (int64_t i = 0; i < n; i++) largest = max_double(fabs(values[i]), largest);
    return largest;
}

static bool can_decode_bytes(Matrix codes, Features f, double largest) {
    if (codes.itemsize > 1 || !shares_table(f) || f.table_length > 256) return false;
    if (codes.rows * codes.cols < 4 * BATCH) return false; /* too few to repay the checks */
    int64_t n = f.in_rows ? codes.rows : codes.cols;
    double reach = largest_magnitude(f.scale, n) * largest_magnitude(f.table, f.table_length);
    return largest_magnitude(f.mean, n) + reach <= largest;
}

/* Decodes BYTE_RUN codes, from lane `at` on. Loads set the pace, so eight codes share one. */
TEMPLATE void decode_run(const uint8_t *restrict codes, int64_t at, const TableLanes *lanes,
                         const double *table, char *restrict values, int itemsize) {
    UNROLL
    for (int k = 0; k < BYTE_RUN; k += 4) {
        const int64_t i = at + k;
        const uint32_t four = (uint32_t)(load_bytes(codes + at + k / 8 * 8, 8) >> k % 8 * 8);
        const FourLevels levels = four_levels(table[four & 255], table[four >> 8 & 255],
                                              table[four >> 16 & 255], table[four >> 24]);
        put_scaled(levels, lanes->mean + i, lanes->scale + i, values + i * itemsize, itemsize);
    }
}

/* `few` is NULL if the table is too long for it. The codes of a later batch are prefetched, and the
 * memory that the next one's values go to. */
TEMPLATE void decode_bytes(const uint8_t *codes, int64_t n, const TableLanes *lanes,
                           const double *table, const FewLevels *few, void *values, int itemsize,
                           int64_t step) {
    ALIGNED uint16_t scratch[BATCH / 2];
    const void *keys = few ? keys_of(codes, n, scratch) : NULL;
    int64_t i = 0;
    for (; i + BYTE_RUN <= n; i += BYTE_RUN) {
        prefetch((uintptr_t)codes + 2 * step + i);
        for (int at = 0; at < BYTE_RUN * itemsize; at += CACHE_LINE)
            prefetch((uintptr_t)values + (step + i) * itemsize + at);
        few ? put_few_levels(few, keys, i, lanes, values, itemsize)
            : decode_run(codes, i, lanes, table, values, itemsize);
    }
    if (i < n && i)
        decode_run(codes, n - BYTE_RUN, lanes, table, values, itemsize);
    else
        for (; i < n; i++)
            put_value(values, itemsize, i, lanes->mean[i] + lanes->scale[i] * table[codes[i]],
                      INFINITY);
}
