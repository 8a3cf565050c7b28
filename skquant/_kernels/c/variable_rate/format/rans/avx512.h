/* The operations of vector.h that need instructions of AVX-512, for sixteen lanes at a time. */
#pragma once

#include "look_up.h"

enum { VECTOR_LANES = 2 * VECTOR };
typedef int32_t Lanes __attribute__((vector_size(4 * VECTOR_LANES), aligned(4)));

/* `count` is 8, or at least 16. Lanes from `count` on are 0. */
TEMPLATE Lanes load_lanes(const int32_t *from, int count) {
    if (count >= VECTOR_LANES) return *(const Lanes *)from;
    return (Lanes)_mm512_zextsi256_si512(_mm256_loadu_si256((const __m256i *)from));
}

TEMPLATE Lanes look_up(const void *table, const volatile int32_t *indices) {
    return (Lanes)_mm512_inserti64x4(_mm512_castsi256_si512(look_up_eight(table, indices)),
                                     look_up_eight(table, indices + VECTOR), 1);
}

/* Hands out the next words, in order, to the states that are low. */
TEMPLATE Lanes refill(Lanes states, uint16_t **words) {
    const __m512i old = (__m512i)states;
    const __mmask16 is_low = _mm512_cmplt_epi32_mask(old, _mm512_set1_epi32(MIN_STATE));
    const __m512i next = _mm512_cvtepu16_epi32(_mm256_loadu_si256((const __m256i *)*words));
    *words += __builtin_popcount(is_low);
    return (Lanes)_mm512_mask_or_epi32(old, is_low, _mm512_slli_epi32(old, 16),
                                       _mm512_mask_expand_epi32(next, is_low, next));
}

/* Stores the words of the states that are over `highest`. */
TEMPLATE Lanes spill(Lanes states, Lanes highest, uint16_t **words) {
    const __m512i old = (__m512i)states;
    const __mmask16 is_full = _mm512_cmpgt_epi32_mask(old, (__m512i)highest);
    const int count = __builtin_popcount(is_full);
    *words -= count;
    _mm256_mask_storeu_epi16(*words, (__mmask16)((1 << count) - 1),
                             _mm512_cvtepi32_epi16(_mm512_mask_compress_epi32(old, is_full, old)));
    return (Lanes)_mm512_mask_srli_epi32(old, is_full, old, 16);
}

/* Returns, for each context, the aligned four bytes of `table_of` that include its byte. */
TEMPLATE Lanes tables_around(const uint8_t *table_of, Lanes contexts) {
    return (Lanes)_mm512_permutex2var_epi32(_mm512_loadu_si512(table_of), (__m512i)(contexts >> 2),
                                            _mm512_loadu_si512(table_of + 64));
}
