/* Interleaved rANS: up to four vectors of eight states take turns, and share one stream of 16-bit
 * words. More vectors hide more latency, and each costs 28 bytes. States stay below 2^31, so that
 * signed comparisons serve. This is the scalar form; rans_vector.h has the same steps. */
#pragma once

#include "frequencies.h"

enum { MOST_LANES = 4 * VECTOR, LOWEST_STATE = 1 << 15, MOST_RAW_BITS = 15, WORDS_PER_VALUE = 3 };

/* The decoder reads words forwards, so the encoder starts from the end. */
typedef struct {
    ALIGNED int32_t states[MOST_LANES]; /* the first is that of the row's first cell */
    uint16_t *words;
    int n_lanes; /* a power of two; cell i of all the sheets uses lane i % n_lanes */
} Rans;

static Rans start_rans(uint16_t *words, int n_lanes) {
    Rans rans = {.words = words, .n_lanes = n_lanes};
    for (int lane = 0; lane < MOST_LANES; lane++) rans.states[lane] = LOWEST_STATE;
    return rans;
}

typedef struct {
    const uint8_t *table_of; /* each context */
    const uint32_t *entries; /* TOTAL for each table */
} Slots;

/* Moves on by `n` cells, or back if it is negative. */
TEMPLATE void skip_lanes(Rans *rans, int n) {
    const int last = rans->n_lanes - 1;
    if (!(n & last)) return;
    const Rans old = *rans;
    for (int lane = 0; lane < last; lane += VECTOR)
        memcpy(rans->states + lane, old.states + ((lane + n) & last), VECTOR * sizeof *old.states);
}

/* For the decoder, one per slot: the token, its frequency less 1, and the slot's place in it. */
TEMPLATE uint32_t slot_entry(int token, int frequency, int place) {
    return (uint32_t)token << 2 * PRECISION | (frequency - 1) << PRECISION | place;
}

/* For the encoder, one per token. */
TEMPLATE int32_t token_entry(int start, int frequency) {
    return start << 16 | frequency;
}

/* A row's raw bits follow its tokens, in two rounds: each value's lowest 15, then the rest. */
TEMPLATE int32_t bits_in_round(int32_t token, int round) {
    const int32_t width = raw_bits_of(token);
    return round ? max_int32(width - MOST_RAW_BITS, 0) : min_int32(width, MOST_RAW_BITS);
}

/* Each of the four steps takes one turn: `count` cells, on the first `count` states. */
#ifdef USES_AVX2
#include "rans_vector.h"
#else
TEMPLATE int32_t refill(int32_t state, uint16_t **words) {
    const bool is_low = state < LOWEST_STATE;
    const int32_t refilled = (int32_t)((uint32_t)state << 16 | **words);
    *words += is_low;
    return is_low ? refilled : state;
}

TEMPLATE int32_t spill(int32_t state, int32_t highest, uint16_t **words) {
    const bool is_full = state > highest;
    (*words)[-1] = (uint16_t)state;
    *words -= is_full;
    return is_full ? state >> 16 : state;
}

TEMPLATE void pull_tokens(int32_t *states, int count, uint16_t **words, Slots slots,
                          const int32_t *contexts, int32_t *tokens) {
    for (int i = 0; i < count; i++) {
        const uint32_t entry =
            slots.entries[slots.table_of[contexts[i]] * TOTAL + (states[i] & (TOTAL - 1))];
        const int32_t frequency = (entry >> PRECISION) % TOTAL + 1;
        states[i] = refill(frequency * (states[i] >> PRECISION) + entry % TOTAL, words);
        tokens[i] = entry >> 2 * PRECISION;
    }
}

TEMPLATE void pull_bits(int32_t *states, int count, uint16_t **words, const int32_t *widths,
                        int round, int32_t *raws) {
    for (int i = 0; i < count; i++) {
        const int32_t raw = states[i] & ((1 << widths[i]) - 1);
        raws[i] = round ? raws[i] | raw << MOST_RAW_BITS : raw;
        states[i] = refill(states[i] >> widths[i], words);
    }
}

TEMPLATE void push_tokens(int32_t *states, int count, uint16_t **words, const int32_t *entries,
                          const int32_t *symbols) {
    for (int i = count - 1; i >= 0; i--) {
        const int32_t entry = entries[symbols[i]], frequency = entry & 0xFFFF;
        const int32_t state =
            spill(states[i], ((uint32_t)frequency << (31 - PRECISION)) - 1, words);
        states[i] = (state / frequency << PRECISION) + state % frequency + (entry >> 16);
    }
}

TEMPLATE void push_bits(int32_t *states, int count, uint16_t **words, const int32_t *widths,
                        int shift, const int32_t *magnitudes) {
    for (int i = count - 1; i >= 0; i--) {
        const int32_t raw = magnitudes[i] >> shift & ((1 << widths[i]) - 1);
        states[i] = spill(states[i], INT32_MAX >> widths[i], words) << widths[i] | raw;
    }
}
#endif

/* Returns whether the row has raw bits; only then are `raws` written. Overwrites `contexts`.
 * `tokens` and `raws` have VECTOR to spare. */
APART bool pull_row(Rans *rans, int n, Slots slots, int32_t *restrict contexts,
                    int32_t *restrict tokens, int32_t *restrict raws) {
    uint16_t *words = rans->words;
    const int turn = rans->n_lanes, in_full_turns = turn == MOST_LANES ? n & -MOST_LANES : 0;
    for (int at = 0; at < in_full_turns; at += MOST_LANES)
        pull_tokens(rans->states, MOST_LANES, &words, slots, contexts + at, tokens + at);
    for (int at = in_full_turns; at < n; at += turn)
        pull_tokens(rans->states, min_int32(turn, n - at), &words, slots, contexts + at,
                    tokens + at);
    int32_t largest = 0, *widths = contexts;
    for (int i = 0; i < whole_vectors(n); i++) largest = max_int32(largest, tokens[i]);
    for (int round = 0; round < 2 && bits_in_round(largest, round); round++) {
        for (int i = 0; i < whole_vectors(n); i++) widths[i] = bits_in_round(tokens[i], round);
        for (int at = 0; at < n; at += turn)
            pull_bits(rans->states, min_int32(turn, n - at), &words, widths + at, round, raws + at);
    }
    rans->words = words;
    skip_lanes(rans, n);
    return raw_bits_of(largest);
}

/* A symbol is its context times 256, plus its token. */
APART void push_row(Rans *rans, int n, const int32_t *entries, const int32_t *restrict symbols,
                    const int32_t *magnitudes, int32_t largest, int32_t *restrict widths) {
    uint16_t *words = rans->words;
    const int turn = rans->n_lanes, in_full_turns = turn == MOST_LANES ? n & -MOST_LANES : 0;
    skip_lanes(rans, -n);
    for (int round = 1; round >= 0; round--) {
        if (!bits_in_round(token_of(largest, false), round)) continue;
        for (int i = 0; i < whole_vectors(n); i++)
            widths[i] = bits_in_round(symbols[i] & 255, round);
        for (int at = (n - 1) & -turn; at >= 0; at -= turn)
            push_bits(rans->states, min_int32(turn, n - at), &words, widths + at,
                      round * MOST_RAW_BITS, magnitudes + at);
    }
    for (int at = (n - 1) & -turn; at >= in_full_turns; at -= turn)
        push_tokens(rans->states, min_int32(turn, n - at), &words, entries, symbols + at);
    for (int at = in_full_turns - MOST_LANES; at >= 0; at -= MOST_LANES)
        push_tokens(rans->states, MOST_LANES, &words, entries, symbols + at);
    rans->words = words;
}
