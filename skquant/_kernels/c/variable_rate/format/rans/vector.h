/* The steps of scalar.h on vectors of states, written once for both widths; for rans.h alone.
 * A turn may end in the middle of a vector. The lanes beyond it get a hole's context, or no bits,
 * which leaves their states as they are. */
#pragma once

#ifdef USES_AVX512
#include "avx512.h"
#else
#include "avx2.h"
#endif

typedef uint32_t UnsignedLanes __attribute__((vector_size(4 * VECTOR_LANES)));
typedef float FloatLanes __attribute__((vector_size(4 * VECTOR_LANES)));

TEMPLATE Lanes *lanes_at(int32_t *numbers, int at) {
    return (Lanes *)(numbers + at);
}

TEMPLATE Lanes lowest_bits(Lanes numbers, Lanes widths) {
    return numbers & ((1 << widths) - 1);
}

/* Each stage is done for the whole turn, so that its vectors wait for memory together. */
TEMPLATE void pull_tokens(int32_t *states, int count, uint16_t **words, Slots slots,
                          const int32_t *contexts, int32_t *tokens) {
    ALIGNED volatile int32_t places[MAX_LANES];
    Lanes entries[MAX_LANES / VECTOR_LANES];
    for (int at = 0; at < count; at += VECTOR_LANES) {
        const Lanes context = load_lanes(contexts + at, count - at);
        const Lanes table = tables_around(slots.table_of, context) >> (context << 3 & 24) & 255;
        *(volatile Lanes *)(places + at) =
            table << SLOT_BITS | (*lanes_at(states, at) & (N_SLOTS - 1));
    }
    for (int at = 0; at < count; at += VECTOR_LANES)
        entries[at / VECTOR_LANES] = look_up(slots.entries, places + at);
    for (int at = 0; at < count; at += VECTOR_LANES) {
        const Lanes entry = entries[at / VECTOR_LANES], rest = *lanes_at(states, at) >> SLOT_BITS;
        const Lanes frequency_less_1 = entry >> SLOT_BITS & (N_SLOTS - 1);
        *lanes_at(states, at) =
            refill(frequency_less_1 * rest + (rest + (entry & (N_SLOTS - 1))), words);
        *lanes_at(tokens, at) = (Lanes)((UnsignedLanes)entry >> 2 * SLOT_BITS);
    }
}

TEMPLATE void pull_bits(int32_t *states, int count, uint16_t **words, const int32_t *widths,
                        int round, int32_t *raws) {
    for (int at = 0; at < count; at += VECTOR_LANES) {
        const Lanes state = *lanes_at(states, at), width = load_lanes(widths + at, count - at);
        const Lanes raw = lowest_bits(state, width);
        *lanes_at(raws, at) = round ? *lanes_at(raws, at) | raw << RAW_BITS_PER_ROUND : raw;
        *lanes_at(states, at) = refill(state >> width, words);
    }
}

/* Divides integers, for which there is no vector instruction. The quotient is under 2^19, so
 * float32 misses it by at most one. The inverse is made a little too small, so that the guess is
 * never too large, and the remainder shows whether to add 1. */
TEMPLATE Lanes divide(Lanes states, Lanes frequencies) {
    const FloatLanes inverse = (1 - 0x1p-21f) / __builtin_convertvector(frequencies, FloatLanes);
    const Lanes guess =
        __builtin_convertvector(__builtin_convertvector(states, FloatLanes) * inverse, Lanes);
    return guess + 1 + ((states - guess * frequencies - frequencies) >> 31);
}

TEMPLATE void push_tokens(int32_t *states, int count, uint16_t **words, const int32_t *table,
                          const int32_t *symbols) {
    Lanes entries[MAX_LANES / VECTOR_LANES];
    for (int at = 0; at < count; at += VECTOR_LANES) {
        ALIGNED volatile Lanes padded;
        const bool is_whole = count - at >= VECTOR_LANES;
        if (!is_whole) padded = load_lanes(symbols + at, count - at);
        entries[at / VECTOR_LANES] =
            look_up(table, is_whole ? symbols + at : (volatile int32_t *)&padded);
    }
    for (int at = (count - 1) & -VECTOR_LANES; at >= 0; at -= VECTOR_LANES) {
        const Lanes entry = entries[at / VECTOR_LANES], frequency = entry & 0xFFFF;
        const Lanes highest = (Lanes)(((UnsignedLanes)frequency << (31 - SLOT_BITS)) - 1);
        const Lanes state = spill(*lanes_at(states, at), highest, words);
        *lanes_at(states, at) =
            state + (entry >> 16) + divide(state, frequency) * (N_SLOTS - frequency);
    }
}

TEMPLATE void push_bits(int32_t *states, int count, uint16_t **words, const int32_t *widths,
                        int shift, const int32_t *indices) {
    for (int at = (count - 1) & -VECTOR_LANES; at >= 0; at -= VECTOR_LANES) {
        const Lanes width = load_lanes(widths + at, count - at);
        const Lanes raw = lowest_bits(load_lanes(indices + at, count - at) >> shift, width);
        *lanes_at(states, at) =
            spill(*lanes_at(states, at), INT32_MAX >> width, words) << width | raw;
    }
}
