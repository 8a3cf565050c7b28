/* Finds the scale that gives each block of a group its least error. */
#pragma once

#include "../../numbers.h"
#include "arguments.h"
#include "column_sums.h"

/* Finds where the row for each coefficient's magnitude starts in the table of errors. */
NOINLINE void find_error_rows(const float *restrict coefficients, float unit, int index_bits,
                              const EncoderTables *restrict tables, uint32_t *restrict rows) {
    const float to_row = tables->rows_per_unit / unit, last_row = tables->n_rows - 1;
    for (int i = 0; i < GROUP; i++)
        rows[i] = (int32_t)min_float(fabsf(coefficients[i]) * to_row, last_row) << index_bits;
}

TEMPLATE void choose_among(int n_scales, const uint32_t *restrict rows, int block_size,
                           const uint16_t *restrict errors, uint8_t *restrict indices) {
    for (int block = 0, at = 0; at < GROUP; block++, at += block_size) {
        uint32_t best = UINT32_MAX;
        for (int first = 0; first < n_scales; first += SCALES_AT_ONCE) {
            const uint32_t least = least_column_sum(errors + first, rows + at, block_size) + first;
            best = least < best ? least : best;
        }
        indices[block] = (uint8_t)best;
    }
}

/* Gives each block's index among the scales. */
NOINLINE void choose_scales(const uint32_t *restrict rows, const Scheme *s,
                            const uint16_t *restrict errors, uint8_t *restrict indices) {
    if (s->index_bits == 4 && s->block_size == 32) /* The default gets a loop with constants. */
        choose_among(16, rows, 32, errors, indices);
    else
        choose_among(1 << s->index_bits, rows, s->block_size, errors, indices);
}
