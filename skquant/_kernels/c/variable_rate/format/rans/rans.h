/* Interleaved rANS, the entropy coder. A state is an integer that holds pending information. With
 * a token's `start` and `frequency` among the N_SLOTS slots:
 *
 *     push:  state = state / frequency * N_SLOTS + state % frequency + start
 *     pull:  slot = state % N_SLOTS, which names the token;
 *            state = state / N_SLOTS * frequency + slot - start
 *
 * A state stays from 2^15 up to 2^31, where signed comparisons serve: it spills a 16-bit word
 * before a push would overflow it, and is refilled with one after a pull. Pulls undo pushes last
 * to first, so the encoder works backwards from the last cell.
 *
 * Each step waits for the one before on the same state. So 8, 16 or 32 states, the lanes, take the
 * cells in turn, and share one stream of words. More lanes are faster, and each costs about 3.5
 * bytes. This file codes whole rows; scalar.h and vector.h have the steps. */
#pragma once

#include "../tables.h"

enum { MAX_LANES = 4 * VECTOR, MIN_STATE_BITS = 15, MIN_STATE = 1 << MIN_STATE_BITS };

/* A state can give no more bits at once than it is sure to hold. So a row's raw bits follow its
 * tokens in two rounds: the lowest 15 of each cell, and then the rest. */
enum { RAW_BITS_PER_ROUND = MIN_STATE_BITS };
enum { MAX_WORDS_PER_CELL = 3 }; /* one for the token, and one for each round */

typedef struct {
    /* Cell i, counted through all the sheets, uses lane i % n_lanes. The states are kept rotated,
     * so that the first is that of the row's first cell. */
    ALIGNED int32_t states[MAX_LANES];
    uint16_t *words; /* the next to be read, or the last that was written */
    int n_lanes;
} Rans;

static Rans start_rans(uint16_t *words, int n_lanes) {
    Rans rans = {.words = words, .n_lanes = n_lanes};
    for (int lane = 0; lane < MAX_LANES; lane++) rans.states[lane] = MIN_STATE;
    return rans;
}

/* Moves on by `n` cells, a multiple of VECTOR, or back if it is negative. */
TEMPLATE void rotate_lanes(Rans *rans, int n) {
    const int last = rans->n_lanes - 1;
    if (!(n & last)) return;
    const Rans old = *rans;
    for (int lane = 0; lane < last; lane += VECTOR)
        memcpy(rans->states + lane, old.states + ((lane + n) & last), VECTOR * sizeof *old.states);
}

/* The decoder's form of the tables: for each slot, all that a pull needs, in 32 bits.
 *
 *     | token: 8 | frequency - 1: 12 | slot - start: 12 |
 */
typedef struct {
    const uint8_t *table_of; /* each context */
    const uint32_t *entries; /* N_SLOTS for each table */
} Slots;

/* A token's slots are filled this many at a time. The next token's overwrite any that are too many,
 * and the last table needs room for them. */
enum { SLOTS_AT_ONCE = 2 * VECTOR };

TEMPLATE void count_up_from(uint32_t first, uint32_t *entries) {
    NO_UNROLL
    for (uint32_t i = 0; i < SLOTS_AT_ONCE; i++) entries[i] = first + i;
}

static void list_slots(const Tables *tables, uint32_t *entries) {
    for (int table = 0; table < tables->n_tables; table++, entries += N_SLOTS) {
        const uint16_t *starts = tables->starts[table];
        for (int token = 0; starts[token] < N_SLOTS; token++) {
            const int frequency = starts[token + 1] - starts[token];
            const uint32_t first = (uint32_t)token << 2 * SLOT_BITS | (frequency - 1u) << SLOT_BITS;
            for (int offset = 0; offset < frequency; offset += SLOTS_AT_ONCE)
                count_up_from(first + offset, entries + starts[token] + offset);
        }
    }
}

/* A symbol is a token with its context: `context << TOKEN_BITS | token`. */
enum { TOKEN_BITS = 8, SYMBOLS_PER_CONTEXT = 1 << TOKEN_BITS };

/* The encoder's form of one context's table: `start << 16 | frequency` for each symbol. */
static inline void list_symbol_entries(const Tables *tables, int context, int32_t *entries) {
    const uint16_t *starts = tables->starts[tables->table_of[context]];
    for (int token = 0; token < N_TOKENS; token++)
        entries[SYMBOLS_PER_CONTEXT * context + token] =
            starts[token] << 16 | (starts[token + 1] - starts[token]);
}

/* Returns how many of a token's raw bits belong to round 0, or to round 1. */
TEMPLATE int32_t bits_in_round(int32_t token, int round) {
    const int32_t width = raw_bits_of(token);
    return round ? max_int32(width - RAW_BITS_PER_ROUND, 0) : min_int32(width, RAW_BITS_PER_ROUND);
}

#ifdef USES_AVX2
#include "vector.h"
#else
#include "scalar.h"
#endif

/* Decodes a row of `n` cells. Returns whether it has raw bits; only then are `raws` written. It
 * overwrites `contexts`, and up to VECTOR entries past the end of `tokens` and `raws`. Turns of
 * MAX_LANES have a loop to themselves, in which the steps are unrolled. */
NOINLINE bool pull_row(Rans *rans, int n, Slots slots, int32_t *restrict contexts,
                       int32_t *restrict tokens, int32_t *restrict raws) {
    uint16_t *words = rans->words;
    const int turn = rans->n_lanes, in_full_turns = turn == MAX_LANES ? n & -MAX_LANES : 0;
    for (int at = 0; at < in_full_turns; at += MAX_LANES)
        pull_tokens(rans->states, MAX_LANES, &words, slots, contexts + at, tokens + at);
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
    rotate_lanes(rans, n);
    return raw_bits_of(largest);
}

/* Encodes a row of `n` cells, by the steps of `pull_row` in reverse. `largest` is the largest of
 * the `indices`, and `widths` is scratch for `n` entries. */
NOINLINE void push_row(Rans *rans, int n, const int32_t *entries, const int32_t *restrict symbols,
                       const int32_t *indices, int32_t largest, int32_t *restrict widths) {
    uint16_t *words = rans->words;
    const int turn = rans->n_lanes, in_full_turns = turn == MAX_LANES ? n & -MAX_LANES : 0;
    rotate_lanes(rans, -n);
    for (int round = 1; round >= 0; round--) {
        if (!bits_in_round(token_of(largest, false), round)) continue;
        for (int i = 0; i < whole_vectors(n); i++)
            widths[i] = bits_in_round(symbols[i] & (SYMBOLS_PER_CONTEXT - 1), round);
        for (int at = (n - 1) & -turn; at >= 0; at -= turn)
            push_bits(rans->states, min_int32(turn, n - at), &words, widths + at,
                      round * RAW_BITS_PER_ROUND, indices + at);
    }
    for (int at = (n - 1) & -turn; at >= in_full_turns; at -= turn)
        push_tokens(rans->states, min_int32(turn, n - at), &words, entries, symbols + at);
    for (int at = in_full_turns - MAX_LANES; at >= 0; at -= MAX_LANES)
        push_tokens(rans->states, MAX_LANES, &words, entries, symbols + at);
    rans->words = words;
}
