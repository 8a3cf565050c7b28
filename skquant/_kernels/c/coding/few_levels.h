/* Decodes from a short table, faster than a load for each code would. `keys_of` turns a batch's
 * codes into what is looked up, and `put_few_levels` decodes BYTE_RUN of them from lane `at` on. */
#pragma once

#include "instructions.h"
#include "table_lanes.h"

enum { FEW_LEVELS = 16 };

#ifdef USES_AVX512

/* The table fits in two registers. */
typedef struct {
    ALIGNED double levels[FEW_LEVELS];
} FewLevels;

static void list_few_levels(const double *table, int n, FewLevels *few) {
    for (int i = 0; i < FEW_LEVELS; i++) few->levels[i] = i < n ? table[i] : 0;
}

TEMPLATE const void *keys_of(const uint8_t *codes, int64_t n, uint16_t *scratch) {
    return codes;
}

TEMPLATE void put_few_levels(const FewLevels *few, const uint8_t *codes, int64_t at,
                             const TableLanes *lanes, char *values, int itemsize) {
    const __m512d low = _mm512_load_pd(few->levels), high = _mm512_load_pd(few->levels + 8);
    for (int k = 0; k < BYTE_RUN; k += 8) {
        const int64_t i = at + k;
        const __m512i index = _mm512_cvtepu8_epi64(_mm_loadl_epi64((const __m128i *)(codes + i)));
        const __m512d levels = _mm512_permutex2var_pd(low, index, high);
        const __m512d scaled =
            levels * _mm512_load_pd(lanes->scale + i) + _mm512_load_pd(lanes->mean + i);
        if (itemsize == 4)
            _mm256_storeu_ps((float *)values + i, _mm512_cvtpd_ps(scaled));
        else
            _mm512_storeu_pd((double *)values + i, scaled);
    }
}

#else

/* One look-up fetches the levels of two neighbours. */
typedef struct {
    ALIGNED double pairs[2 * FEW_LEVELS * FEW_LEVELS];
} FewLevels;

/* Read as one number, the two codes need not be parted first. Either byte order serves. */
TEMPLATE uint16_t pair_index(const uint8_t *two_codes) {
    uint16_t both;
    memcpy(&both, two_codes, sizeof both);
    return (uint16_t)(2 * ((both | both >> 4) & 255));
}

static void list_few_levels(const double *table, int n, FewLevels *few) {
    for (uint8_t second = 0; second < n; second++)
        for (uint8_t first = 0; first < n; first++) {
            double *pair = few->pairs + pair_index((uint8_t[]){first, second});
            pair[0] = table[first], pair[1] = table[second];
        }
}

TEMPLATE const void *keys_of(const uint8_t *restrict codes, int64_t n, uint16_t *restrict scratch) {
    for (int64_t i = 0; i < n / BYTE_RUN * (BYTE_RUN / 2); i++)
        scratch[i] = pair_index(codes + 2 * i);
    return scratch;
}

TEMPLATE void put_few_levels(const FewLevels *few, const uint16_t *indices, int64_t at,
                             const TableLanes *lanes, char *values, int itemsize) {
    const uint16_t *pair = indices + at / 2;
    UNROLL
    for (int k = 0; k < BYTE_RUN; k += 4)
        put_scaled(two_pairs(few->pairs + pair[k / 2], few->pairs + pair[k / 2 + 1]),
                   lanes->mean + at + k, lanes->scale + at + k, values + (at + k) * itemsize,
                   itemsize);
}

#endif
