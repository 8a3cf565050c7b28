/* Finds the scale that gives each block of a group its least error. */
#pragma once

#include "../numbers.h"
#include "fixed_rate.h"

/* Where each coefficient's row starts in the table of errors. */
TEMPLATE void find_error_rows(const float *restrict coefficients, float unit, Scheme s,
                              const Search *restrict search, uint32_t *restrict rows) {
    const float to_row = search->rows_per_unit / unit, last_row = search->n_rows - 1;
    for (int i = 0; i < GROUP; i++) {
        float row = fabsf(coefficients[i]) * to_row;
        rows[i] = (int32_t)min_float(row, last_row) << s.index_bits;
    }
}

/* A row of the table holds one magnitude's error under every scale, in multiples of 64.
 * That leaves the low bits of a sum free for the scale's index. */
static int best_scale(const uint32_t *rows, int block_size, const int32_t *errors, int n_scales) {
    int32_t best = INT32_MAX;
    for (int first = 0; first < n_scales; first += 16) {
        ALIGNED int32_t totals[16] = {0};
        for (int at = 0; at < block_size; at += 8) {
            NO_UNROLL
            for (int k = 0; k < 16; k++)
                for (int i = 0; i < 8; i++) totals[k] += (errors + first + rows[at + i])[k];
        }
        NO_UNROLL
        for (int k = 0; k < 16; k++) best = min_int32(best, totals[k] + first + k);
    }
    return best & (n_scales - 1);
}

/* Gives each block's index among the scales, and each coefficient's magnitude in its block's. */
TEMPLATE void choose_scales(const float *restrict coefficients, float unit, Scheme s,
                            const Search *restrict search, uint8_t *restrict indices,
                            float *restrict magnitudes) {
    ALIGNED uint32_t rows[GROUP];
    find_error_rows(coefficients, unit, s, search, rows);
    for (int block = 0, at = 0; at < GROUP; block++, at += s.block_size)
        indices[block] =
            (uint8_t)best_scale(rows + at, s.block_size, search->errors, 1 << s.index_bits);
    for (int block = 0, at = 0; at < GROUP; block++) {
        const float inverse = 1 / (unit * s.scales[indices[block]]);
        for (const int end = at + s.block_size; at < end; at += SMALLEST_BLOCK) {
            const float *run = coefficients + at;
            NO_UNROLL
            for (int i = 0; i < SMALLEST_BLOCK; i++) (magnitudes + at)[i] = fabsf(run[i]) * inverse;
        }
    }
}
