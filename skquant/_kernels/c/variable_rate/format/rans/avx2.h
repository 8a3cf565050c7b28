/* The operations of vector.h that need instructions of AVX2, for eight lanes at a time. */
#pragma once

#include "lane_orders.h"
#include "look_up.h"

enum { VECTOR_LANES = VECTOR };
typedef int32_t Lanes __attribute__((vector_size(4 * VECTOR_LANES), aligned(4)));

/* A turn is a multiple of eight cells, so every vector is full. */
TEMPLATE Lanes load_lanes(const int32_t *from, int count) {
    return *(const Lanes *)from;
}

TEMPLATE Lanes look_up(const void *table, const volatile int32_t *indices) {
    return (Lanes)look_up_eight(table, indices);
}

TEMPLATE __m256i lane_order(uint64_t bytes) {
    return _mm256_cvtepu8_epi32(_mm_cvtsi64_si128((int64_t)bytes));
}

/* Hands out the next words, in order, to the states that are low. */
TEMPLATE Lanes refill(Lanes states, uint16_t **words) {
    const __m256i is_low = (__m256i)((states - MIN_STATE) >> 31);
    const int chosen = _mm256_movemask_ps(_mm256_castsi256_ps(is_low));
    const __m256i next = _mm256_cvtepu16_epi32(_mm_loadu_si128((const __m128i *)*words));
    const __m256i handed_out =
        _mm256_permutevar8x32_epi32(next, lane_order(ranks_of_lanes[chosen]));
    *words += __builtin_popcount(chosen);
    return (Lanes)_mm256_blendv_epi8((__m256i)states,
                                     _mm256_slli_epi32((__m256i)states, 16) | handed_out, is_low);
}

/* Moves a word out of each state that is over `highest`. It stores eight words, with those last;
 * later spills overwrite the others. */
TEMPLATE Lanes spill(Lanes states, Lanes highest, uint16_t **words) {
    const __m256i is_full = (__m256i)(states > highest);
    const int chosen = _mm256_movemask_ps(_mm256_castsi256_ps(is_full));
    const __m256i moved = _mm256_permutevar8x32_epi32((__m256i)(states & 0xFFFF),
                                                      lane_order(lanes_moved_last[chosen]));
    _mm_storeu_si128(
        (__m128i *)(*words - VECTOR_LANES),
        _mm_packus_epi32(_mm256_castsi256_si128(moved), _mm256_extracti128_si256(moved, 1)));
    *words -= __builtin_popcount(chosen);
    return (Lanes)_mm256_blendv_epi8((__m256i)states, (__m256i)(states >> 16), is_full);
}

/* Returns, for each context, the aligned four bytes of `table_of` that include its byte. Three
 * registers hold enough of it: the odd set's contexts end below 96, at SHARED_CONTEXTS_FROM. */
TEMPLATE Lanes tables_around(const uint8_t *table_of, Lanes contexts) {
    __m256 parts[3];
    for (int i = 0; i < 3; i++)
        parts[i] = (__m256)_mm256_permutevar8x32_epi32(
            _mm256_loadu_si256((const __m256i *)table_of + i), (__m256i)(contexts >> 2));
    const __m256 even =
        _mm256_blendv_ps(parts[0], parts[1], (__m256)_mm256_slli_epi32((__m256i)contexts, 26));
    return (Lanes)_mm256_blendv_ps(even, parts[2],
                                   (__m256)_mm256_slli_epi32((__m256i)contexts, 25));
}
