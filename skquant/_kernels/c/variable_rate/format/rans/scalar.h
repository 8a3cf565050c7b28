/* The steps of rANS in plain C, for rans.h alone. Each takes one turn: `count` cells, on the
 * first `count` states. Whether a word moves is unpredictable, so no step branches on that. */
#pragma once

/* Shifts the next word into a state that has fallen below MIN_STATE. */
TEMPLATE int32_t refill(int32_t state, uint16_t **words) {
    const bool is_low = state < MIN_STATE;
    const int32_t refilled = (int32_t)((uint32_t)state << 16 | **words);
    *words += is_low;
    return is_low ? refilled : state;
}

/* Moves a word out of a state that is over `highest`, the most that the next push can take. */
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
            slots.entries[slots.table_of[contexts[i]] * N_SLOTS + (states[i] & (N_SLOTS - 1))];
        const int32_t frequency = (entry >> SLOT_BITS) % N_SLOTS + 1;
        states[i] = refill(frequency * (states[i] >> SLOT_BITS) + entry % N_SLOTS, words);
        tokens[i] = entry >> 2 * SLOT_BITS;
    }
}

/* Takes `widths[i]` raw bits from the bottom of each state. Round 1 puts them above round 0's. */
TEMPLATE void pull_bits(int32_t *states, int count, uint16_t **words, const int32_t *widths,
                        int round, int32_t *raws) {
    for (int i = 0; i < count; i++) {
        const int32_t raw = states[i] & ((1 << widths[i]) - 1);
        raws[i] = round ? raws[i] | raw << RAW_BITS_PER_ROUND : raw;
        states[i] = refill(states[i] >> widths[i], words);
    }
}

TEMPLATE void push_tokens(int32_t *states, int count, uint16_t **words, const int32_t *entries,
                          const int32_t *symbols) {
    for (int i = count - 1; i >= 0; i--) {
        const int32_t entry = entries[symbols[i]], frequency = entry & 0xFFFF;
        const int32_t state =
            spill(states[i], ((uint32_t)frequency << (31 - SLOT_BITS)) - 1, words);
        states[i] = (state / frequency << SLOT_BITS) + state % frequency + (entry >> 16);
    }
}

/* Pushes `widths[i]` bits of each index, from bit `shift` up. */
TEMPLATE void push_bits(int32_t *states, int count, uint16_t **words, const int32_t *widths,
                        int shift, const int32_t *indices) {
    for (int i = count - 1; i >= 0; i--) {
        const int32_t raw = indices[i] >> shift & ((1 << widths[i]) - 1);
        states[i] = spill(states[i], INT32_MAX >> widths[i], words) << widths[i] | raw;
    }
}
