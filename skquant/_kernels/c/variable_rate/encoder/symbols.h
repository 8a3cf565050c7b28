/* Turns quantized cells into symbols, and counts them. No symbol can be coded until all have been
 * counted, so in between each cell waits as one word, which costs less than forecasting twice:
 *
 *     | context: 7 | negative: 1 | index: 24 |
 */
#pragma once

#include "../format/trellis.h"
#include "model_choice.h"
#include "table_fitting.h"

enum { SIGN_SHIFT = 24, CONTEXT_SHIFT = 25 };

/* In a run of equal symbols, each would wait for the last to update the same counter. So the
 * commonest tokens take turns among a few copies, which lie in the padding of TokenCounts. */
enum { COPIED_TOKENS = 16, N_COPIES = 4 };
enum { COPIES_AT = SYMBOLS_PER_CONTEXT - N_COPIES * COPIED_TOKENS };
_Static_assert((int)N_TOKENS <= COPIES_AT, "the copies overlap the tokens");

/* Packs a row's cells, and says which counter each belongs to. Like the decoder, it also writes
 * the magnitudes for the forecaster, and moves the trellis on. */
NOINLINE void pack_cells(const float *restrict cells, Forecast forecast, int n, Trellis trellis,
                         int32_t *restrict states, float *restrict magnitudes,
                         uint32_t *restrict packed, int32_t *restrict counters) {
    for (int i = 0; i < whole_vectors(n); i++) {
        const bool is_hole = cells[i] != cells[i];
        const float point = likely_magnitude(cells[i], 0);
        const int32_t index = index_of(trellis, (int32_t)point);
        const int32_t negative = bits_of(cells[i]) >> 31 & min_int32(index, 1);
        const int32_t context = context_of(forecast_at(forecast, i), states[i] & 1, is_hole);
        const int32_t token = token_of(index, negative);
        const int32_t copy = COPIES_AT + (i & (N_COPIES - 1)) * COPIED_TOKENS;
        magnitudes[i] = point;
        packed[i] = (uint32_t)context << CONTEXT_SHIFT | negative << SIGN_SHIFT | index;
        counters[i] = (context << TOKEN_BITS) + token + (token < COPIED_TOKENS ? copy : 0);
        states[i] = next_state(trellis, states[i], index);
    }
}

/* Writes each packed cell's symbol and index, and returns the largest index. */
NOINLINE int32_t unpack_cells(const uint32_t *restrict packed, int n, int32_t *restrict symbols,
                              int32_t *restrict indices) {
    int32_t largest = 0;
    for (int i = 0; i < whole_vectors(n); i++) {
        const int32_t index = packed[i] & MAX_INDEX, negative = packed[i] >> SIGN_SHIFT & 1;
        symbols[i] = packed[i] >> CONTEXT_SHIFT << TOKEN_BITS | token_of(index, negative);
        indices[i] = index;
        largest = max_int32(largest, index);
    }
    return largest;
}

TEMPLATE void count_row(const int32_t *restrict counters, int n, TokenCounts *restrict counts) {
    for (int at = 0; at < n; at += VECTOR)
        for (int i = 0; i < VECTOR; i++) ((int32_t *)counts)[counters[at + i]]++;
}

/* Adds the copies to the counts that they stand in for, once all rows are counted. */
static void merge_copies(TokenCounts *counts) {
    for (int context = 0; context < N_CONTEXTS; context++)
        for (int copy = 0; copy < N_COPIES; copy++)
            for (int token = 0; token < COPIED_TOKENS; token++)
                counts[context].of[token] +=
                    counts[context].of[COPIES_AT + copy * COPIED_TOKENS + token];
}
