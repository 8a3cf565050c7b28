/* Between the encoder's two passes, each cell waits as a record: its context, its sign and its
 * magnitude in 32 bits. The first pass counts the symbols, and the second codes them. */
#pragma once

#include "frequencies.h"
#include "trellis.h"

enum { SIGN_AT = 24, CONTEXT_AT = 25 };

/* Small tokens are counted in turn in a few copies, which lie in the padding of Counts. A run of
 * equal symbols would otherwise wait for one counter. */
enum { COPIED_TOKENS = 16, N_COPIES = 4, COPIES_AT = 256 - N_COPIES * COPIED_TOKENS };
_Static_assert((int)N_TOKENS <= COPIES_AT, "the copies overlap the tokens");

APART void record_row(const float *restrict cells, Forecast forecast, int n, Code code,
                      int32_t *restrict states, float *restrict remembered,
                      uint32_t *restrict records, int32_t *restrict counters) {
    for (int i = 0; i < whole_vectors(n); i++) {
        const bool is_hole = cells[i] != cells[i];
        const float point = likely_magnitude(cells[i], 0);
        const int32_t index = index_of(code, (int32_t)point);
        const int32_t negative = bits_of(cells[i]) >> 31 & min_int32(index, 1);
        const int32_t context = context_of(forecast_at(forecast, i), states[i] & 1, is_hole);
        const int32_t token = token_of(index, negative);
        const int32_t copy = COPIES_AT + (i & (N_COPIES - 1)) * COPIED_TOKENS;
        remembered[i] = point;
        records[i] = (uint32_t)context << CONTEXT_AT | negative << SIGN_AT | index;
        counters[i] = (context << 8) + token + (token < COPIED_TOKENS ? copy : 0);
        states[i] = next_state(code, states[i], index);
    }
}

TEMPLATE void count_row(const int32_t *restrict counters, int n, Counts *restrict counts) {
    for (int at = 0; at < n; at += VECTOR)
        for (int i = 0; i < VECTOR; i++) ((int32_t *)counts)[counters[at + i]]++;
}

static void merge_copies(Counts *counts) {
    for (int context = 0; context < N_CONTEXTS; context++)
        for (int copy = 0; copy < N_COPIES; copy++)
            for (int token = 0; token < COPIED_TOKENS; token++)
                counts[context].of[token] +=
                    counts[context].of[COPIES_AT + copy * COPIED_TOKENS + token];
}

/* Returns the largest magnitude. */
APART int32_t read_records(const uint32_t *restrict records, int n, int32_t *restrict symbols,
                           int32_t *restrict magnitudes) {
    int32_t largest = 0;
    for (int i = 0; i < whole_vectors(n); i++) {
        const int32_t index = records[i] & ((1 << SIGN_AT) - 1);
        symbols[i] = records[i] >> CONTEXT_AT << 8 | token_of(index, records[i] >> SIGN_AT & 1);
        magnitudes[i] = index;
        largest = max_int32(largest, index);
    }
    return largest;
}
