/* The steps that move values between a vector's lanes, which compilers do not find. */
#pragma once

#include "../numbers.h"

enum { SCALES_AT_ONCE = 16 };

/* A table, because baseline x86 cannot shift each lane by its own count. */
static const uint32_t BIT[32] = {
    1u << 0,  1u << 1,  1u << 2,  1u << 3,  1u << 4,  1u << 5,  1u << 6,  1u << 7,
    1u << 8,  1u << 9,  1u << 10, 1u << 11, 1u << 12, 1u << 13, 1u << 14, 1u << 15,
    1u << 16, 1u << 17, 1u << 18, 1u << 19, 1u << 20, 1u << 21, 1u << 22, 1u << 23,
    1u << 24, 1u << 25, 1u << 26, 1u << 27, 1u << 28, 1u << 29, 1u << 30, 1u << 31,
};

#ifdef USES_AVX2

/* The product is exact, so fusing changes nothing. */
TEMPLATE __m256 butterflies_in_lanes(__m256 own, __m256 partners, __m256 signs) {
    return _mm256_fmadd_ps(own, signs, partners);
}

TEMPLATE void hadamard_of_eight(float *values) {
    __m256 v = _mm256_loadu_ps(values);
    v = butterflies_in_lanes(v, _mm256_permute2f128_ps(v, v, 1),
                             _mm256_setr_ps(1, 1, 1, 1, -1, -1, -1, -1));
    v = butterflies_in_lanes(v, _mm256_permute_ps(v, 0x4E),
                             _mm256_setr_ps(1, 1, -1, -1, 1, 1, -1, -1));
    v = butterflies_in_lanes(v, _mm256_permute_ps(v, 0xB1),
                             _mm256_setr_ps(1, -1, 1, -1, 1, -1, 1, -1));
    _mm256_storeu_ps(values, v);
}

/* Negates each of 32 values whose bit is set. */
TEMPLATE void negate_where(uint32_t bits, float *values) {
    __m256i lanes =
        _mm256_sllv_epi32(_mm256_set1_epi32((int)bits), _mm256_setr_epi32(7, 6, 5, 4, 3, 2, 1, 0));
    UNROLL
    for (int at = 0; at < 32; at += 8) {
        const __m256 top = _mm256_castsi256_ps(_mm256_slli_epi32(lanes, 24 - at));
        const __m256 signs = _mm256_and_ps(top, _mm256_set1_ps(-0.0f));
        _mm256_storeu_ps(values + at, _mm256_xor_ps(_mm256_loadu_ps(values + at), signs));
    }
}

/* Sums eight values by halves. */
TEMPLATE float sum_of_eight(const float *values) {
    const __m256 v = _mm256_loadu_ps(values);
    __m128 sums = _mm_add_ps(_mm256_castps256_ps128(v), _mm256_extractf128_ps(v, 1));
    sums = _mm_add_ps(sums, _mm_movehl_ps(sums, sums));
    return _mm_cvtss_f32(_mm_add_ss(sums, _mm_movehdup_ps(sums)));
}

/* `scale` times the entries of a table of 16, for the half-bytes of eight bytes, lowest first. */
TEMPLATE void look_up_half_bytes(const uint8_t *bytes, const float *table, float scale,
                                 float *out) {
    const __m256 factor = _mm256_set1_ps(scale);
    const __m256 first = _mm256_loadu_ps(table), second = _mm256_loadu_ps(table + 8);
    for (int k = 0; k < 2; k++) {
        int32_t word;
        memcpy(&word, bytes + 4 * k, sizeof word);
        const __m256i codes = _mm256_srlv_epi32(_mm256_set1_epi32(word),
                                                _mm256_setr_epi32(0, 4, 8, 12, 16, 20, 24, 28));
        const __m256 levels = _mm256_blendv_ps(_mm256_permutevar8x32_ps(first, codes),
                                               _mm256_permutevar8x32_ps(second, codes),
                                               _mm256_castsi256_ps(_mm256_slli_epi32(codes, 28)));
        _mm256_storeu_ps(out + 8 * k, _mm256_mul_ps(levels, factor));
    }
}

/* 32 numbers from -128 to 127, as bytes. */
TEMPLATE void narrow_to_bytes(const int32_t *numbers, int8_t *bytes) {
    const __m256i *v = (const __m256i *)numbers;
    const __m256i low = _mm256_packs_epi32(_mm256_loadu_si256(v), _mm256_loadu_si256(v + 1));
    const __m256i high = _mm256_packs_epi32(_mm256_loadu_si256(v + 2), _mm256_loadu_si256(v + 3));
    _mm256_storeu_si256((__m256i *)bytes,
                        _mm256_permutevar8x32_epi32(_mm256_packs_epi16(low, high),
                                                    _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7)));
}

/* Sums `n` rows of SCALES_AT_ONCE entries, up to 65,535 at most. Returns the least sum in the high
 * half, and its first place in the low one. */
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

TEMPLATE void butterflies_of_eight(const float *restrict in, float *restrict out) {
    for (int i = 0; i < 4; i++) out[2 * i] = in[i] + in[i + 4], out[2 * i + 1] = in[i] - in[i + 4];
}

TEMPLATE void hadamard_of_eight(float *values) {
    float first[8], second[8];
    butterflies_of_eight(values, first);
    butterflies_of_eight(first, second);
    butterflies_of_eight(second, values);
}

TEMPLATE void negate_where(uint32_t bits, float *values) {
    for (int i = 0; i < 32; i++)
        values[i] = float_of(bits_of(values[i]) ^ (bits & BIT[i] ? 1u << 31 : 0));
}

TEMPLATE float sum_of_eight(const float *v) {
    return ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]));
}

TEMPLATE void look_up_half_bytes(const uint8_t *bytes, const float *table, float scale,
                                 float *out) {
    for (int i = 0; i < 16; i++) out[i] = table[bytes[i / 2] >> 4 * (i % 2) & 15] * scale;
}

TEMPLATE void narrow_to_bytes(const int32_t *restrict numbers, int8_t *restrict bytes) {
    for (int i = 0; i < 32; i++) bytes[i] = (int8_t)numbers[i];
}

TEMPLATE uint32_t least_column_sum(const uint16_t *table, const uint32_t *rows, int n) {
    int32_t sums[SCALES_AT_ONCE] = {0};
    for (int at = 0; at < n; at += 8) {
        NO_UNROLL
        for (int k = 0; k < SCALES_AT_ONCE; k++)
            for (int i = 0; i < 8; i++) sums[k] += (table + rows[at + i])[k];
    }
    uint32_t least = UINT32_MAX;
    for (int k = 0; k < SCALES_AT_ONCE; k++) {
        const uint32_t own = (uint32_t)min_int32(sums[k], UINT16_MAX) << 16 | k;
        least = own < least ? own : least;
    }
    return least;
}

#endif
