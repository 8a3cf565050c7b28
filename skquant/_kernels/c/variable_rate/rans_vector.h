/* The steps of rans.h on a vector of states. Of its lanes, `count` are live. The others get a
 * hole's context, or no bits, which leaves their states as they are. */
#pragma once

#ifdef USES_AVX512
#include "rans_avx512.h"
#else
#include "rans_avx2.h"
#endif

typedef uint32_t UnsignedLanes __attribute__((vector_size(4 * LANES)));
typedef float FloatLanes __attribute__((vector_size(4 * LANES)));

TEMPLATE Lanes lowest_bits(Lanes numbers, Lanes widths) {
    return numbers & ((1 << widths) - 1);
}

TEMPLATE void pull_tokens(int32_t *states, int count, uint16_t **words, Slots slots,
                          const int32_t *contexts, int32_t *tokens) {
    const Lanes state = *(Lanes *)states, context = load_live(contexts, count);
    const Lanes table = tables_around(slots.table_of, context) >> (context << 3 & 24) & 255;
    ALIGNED volatile Lanes slot = table << PRECISION | (state & (TOTAL - 1));
    const Lanes entry = look_up(slots.entries, (volatile int32_t *)&slot);
    const Lanes rest = state >> PRECISION, frequency_less_1 = entry >> PRECISION & (TOTAL - 1);
    *(Lanes *)states = refill(frequency_less_1 * rest + (rest + (entry & (TOTAL - 1))), words);
    *(Lanes *)tokens = (Lanes)((UnsignedLanes)entry >> 2 * PRECISION);
}

TEMPLATE void pull_bits(int32_t *states, int count, uint16_t **words, const int32_t *widths,
                        int round, int32_t *raws) {
    const Lanes state = *(Lanes *)states, width = load_live(widths, count);
    const Lanes raw = lowest_bits(state, width);
    *(Lanes *)raws = round ? *(Lanes *)raws | raw << MOST_RAW_BITS : raw;
    *(Lanes *)states = refill(state >> width, words);
}

/* The quotient is under 2^19, so float32 misses it by at most one. Aiming low says which way. */
TEMPLATE Lanes divide(Lanes states, Lanes frequencies) {
    const FloatLanes inverse = (1 - 0x1p-21f) / __builtin_convertvector(frequencies, FloatLanes);
    const Lanes guess =
        __builtin_convertvector(__builtin_convertvector(states, FloatLanes) * inverse, Lanes);
    return guess + 1 + ((states - guess * frequencies - frequencies) >> 31);
}

TEMPLATE void push_tokens(int32_t *states, int count, uint16_t **words, const int32_t *entries,
                          const int32_t *symbols) {
    const volatile int32_t *live = symbols;
    ALIGNED volatile Lanes padded;
    if (count < LANES) padded = load_live(symbols, count), live = (volatile int32_t *)&padded;
    const Lanes entry = look_up(entries, live), frequency = entry & 0xFFFF;
    const Lanes highest = (Lanes)(((UnsignedLanes)frequency << (31 - PRECISION)) - 1);
    const Lanes state = spill(*(Lanes *)states, highest, words);
    *(Lanes *)states = state + (entry >> 16) + divide(state, frequency) * (TOTAL - frequency);
}

TEMPLATE void push_bits(int32_t *states, int count, uint16_t **words, const int32_t *widths,
                        int shift, const int32_t *magnitudes) {
    const Lanes width = load_live(widths, count);
    const Lanes raw = lowest_bits(load_live(magnitudes, count) >> shift, width);
    *(Lanes *)states = spill(*(Lanes *)states, INT32_MAX >> width, words) << width | raw;
}
