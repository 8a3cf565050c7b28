/* Adds up rows of the table of errors, and finds the scale whose column has the least sum. */
#pragma once

#include "../../numbers.h"

enum { SCALES_AT_ONCE = 16 }; /* as many as an AVX2 vector holds */

/* Sums the `n` rows of SCALES_AT_ONCE entries that start at `rows`. A sum stops at 65,535. The
 * result has the least sum in its high half, and the first column with that sum in its low half. */
#ifdef USES_AVX2

TEMPLATE uint32_t least_column_sum(const uint16_t *table, const uint32_t *rows, int n) {
    __m256i sums[2] = {_mm256_setzero_si256(), _mm256_setzero_si256()};
    for (const uint32_t *run = rows; run < rows + n; run += 16) {
        UNROLL
        for (int i = 0; i < 16; i++)
            sums[i % 2] = _mm256_adds_epu16(sums[i % 2],
                                            _mm256_loadu_si256((const __m256i *)(table + run[i])));
    }
    const __m256i all = _mm256_adds_epu16(sums[0], sums[1]);
    const uint32_t low = _mm_cvtsi128_si32(_mm_minpos_epu16(_mm256_castsi256_si128(all)));
    const uint32_t high = _mm_cvtsi128_si32(_mm_minpos_epu16(_mm256_extracti128_si256(all, 1)));
    const uint32_t first = low << 16 | low >> 16, second = (high << 16 | high >> 16) + 8;
    return first < second ? first : second;
}

#else

TEMPLATE uint32_t least_column_sum(const uint16_t *table, const uint32_t *rows, int n) {
    int32_t sums[SCALES_AT_ONCE] = {0};
    for (int at = 0; at < n; at += 8) {
        NO_UNROLL
        for (int k = 0; k < SCALES_AT_ONCE; k++)
            for (int i = 0; i < 8; i++) sums[k] += (table + rows[at + i])[k];
    }
    uint32_t least = UINT32_MAX;
    for (int k = 0; k < SCALES_AT_ONCE; k++) {
        const uint32_t candidate = (uint32_t)min_int32(sums[k], UINT16_MAX) << 16 | k;
        least = candidate < least ? candidate : least;
    }
    return least;
}

#endif
