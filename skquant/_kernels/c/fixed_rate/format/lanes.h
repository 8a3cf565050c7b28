/* The steps that move values between a vector's lanes. Compilers do not vectorise these, so each is
 * written for AVX2 and in plain C. Those that decoding uses are also written for AVX-512, as a wide
 * load stalls if narrower stores have just filled its memory. */
#pragma once

#include "../../numbers.h"

/* A table, because baseline x86 cannot shift each lane by a different count. */
static const uint32_t BIT[32] = {
    1u << 0,  1u << 1,  1u << 2,  1u << 3,  1u << 4,  1u << 5,  1u << 6,  1u << 7,
    1u << 8,  1u << 9,  1u << 10, 1u << 11, 1u << 12, 1u << 13, 1u << 14, 1u << 15,
    1u << 16, 1u << 17, 1u << 18, 1u << 19, 1u << 20, 1u << 21, 1u << 22, 1u << 23,
    1u << 24, 1u << 25, 1u << 26, 1u << 27, 1u << 28, 1u << 29, 1u << 30, 1u << 31,
};

/* Sixteen floats. `bytes[k]` holds the k-th byte of each, so that a byte shuffle can look it up. */
typedef struct {
    const float *entries;
    uint8_t bytes[4][16];
} SmallTable;

static SmallTable small_table(const float *entries) {
    SmallTable table = {entries};
    for (int i = 0; i < 64; i++)
        table.bytes[i % 4][i / 4] = (uint8_t)(bits_of(entries[i / 4]) >> 8 * (i % 4));
    return table;
}

#ifdef USES_AVX2

/* Sums eight values by halves. */
TEMPLATE float sum_of_eight(const float *values) {
    const __m256 v = _mm256_loadu_ps(values);
    __m128 sums = _mm_add_ps(_mm256_castps256_ps128(v), _mm256_extractf128_ps(v, 1));
    sums = _mm_add_ps(sums, _mm_movehl_ps(sums, sums));
    return _mm_cvtss_f32(_mm_add_ss(sums, _mm_movehdup_ps(sums)));
}

/* Turns 32 numbers from -128 to 127 into bytes. */
TEMPLATE void narrow_to_bytes(const int32_t *numbers, int8_t *bytes) {
    const __m256i *v = (const __m256i *)numbers;
    const __m256i low = _mm256_packs_epi32(_mm256_loadu_si256(v), _mm256_loadu_si256(v + 1));
    const __m256i high = _mm256_packs_epi32(_mm256_loadu_si256(v + 2), _mm256_loadu_si256(v + 3));
    _mm256_storeu_si256((__m256i *)bytes,
                        _mm256_permutevar8x32_epi32(_mm256_packs_epi16(low, high),
                                                    _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7)));
}

#ifdef USES_AVX512

/* The product is exact, so fusing changes nothing. Lanes in the mask subtract, and others add. */
TEMPLATE __m512 butterflies_in_lanes(__m512 values, __m512 partners, __mmask16 subtracting) {
    const __m512 signs = _mm512_mask_blend_ps(subtracting, _mm512_set1_ps(1), _mm512_set1_ps(-1));
    return _mm512_fmadd_ps(values, signs, partners);
}

/* The five narrowest stages of the transform. */
TEMPLATE void hadamard_of_32(float *values) {
    const __m512 low = _mm512_loadu_ps(values), high = _mm512_loadu_ps(values + 16);
    UNROLL
    for (int half = 0; half < 2; half++) {
        __m512 v = half ? _mm512_sub_ps(low, high) : _mm512_add_ps(low, high);
        v = butterflies_in_lanes(v, _mm512_shuffle_f32x4(v, v, 0x4E), 0xFF00);
        v = butterflies_in_lanes(v, _mm512_shuffle_f32x4(v, v, 0xB1), 0xF0F0);
        v = butterflies_in_lanes(v, _mm512_permute_ps(v, 0x4E), 0xCCCC);
        v = butterflies_in_lanes(v, _mm512_permute_ps(v, 0xB1), 0xAAAA);
        _mm512_storeu_ps(values + 16 * half, v);
    }
}

/* Negates each of 32 values whose bit is set. */
TEMPLATE void negate_where(uint32_t bits, float *values) {
    UNROLL
    for (int at = 0; at < 32; at += 16) {
        const __m512 v = _mm512_loadu_ps(values + at);
        _mm512_storeu_ps(values + at,
                         _mm512_mask_xor_ps(v, (__mmask16)(bits >> at), v, _mm512_set1_ps(-0.0f)));
    }
}

/* Looks up the 32 half-bytes of 16 bytes, lowest first. The first 16 entries are multiplied by
 * scales[0], and the others by scales[1]. */
TEMPLATE void look_up_half_bytes(const uint8_t *packed, const SmallTable *table,
                                 const float *scales, float *out) {
    /* Each byte goes to two lanes. The look-up reads only the lowest four bits of a lane. */
    const __m512i shifts = _mm512_set1_epi64((int64_t)4 << 32);
    UNROLL
    for (int k = 0; k < 2; k++) {
        const __m128i bytes = _mm_loadl_epi64((const __m128i *)(packed + 8 * k));
        const __m512i codes =
            _mm512_srlv_epi32(_mm512_cvtepu8_epi32(_mm_unpacklo_epi8(bytes, bytes)), shifts);
        const __m512 levels = _mm512_permutexvar_ps(codes, _mm512_loadu_ps(table->entries));
        _mm512_storeu_ps(out + 16 * k, _mm512_mul_ps(levels, _mm512_set1_ps(scales[k])));
    }
}

#else /* AVX2 alone */

/* The product is exact, so fusing changes nothing. */
TEMPLATE __m256 butterflies_in_lanes(__m256 values, __m256 partners, __m256 signs) {
    return _mm256_fmadd_ps(values, signs, partners);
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

TEMPLATE __m256i in_both_halves(const uint8_t *bytes) {
    return _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)bytes));
}

TEMPLATE void look_up_half_bytes(const uint8_t *packed, const SmallTable *table,
                                 const float *scales, float *out) {
    /* Interleaving works within each half of a vector. This order makes up for that. */
    const __m256i order =
        _mm256_setr_epi8(0, -1, 1, -1, 4, -1, 5, -1, 8, -1, 9, -1, 12, -1, 13, -1, 2, -1, 3, -1, 6,
                         -1, 7, -1, 10, -1, 11, -1, 14, -1, 15, -1);
    const __m256i pairs = _mm256_shuffle_epi8(in_both_halves(packed), order);
    const __m256i codes =
        _mm256_and_si256(_mm256_or_si256(pairs, _mm256_slli_epi16(pairs, 4)), _mm256_set1_epi8(15));
    __m256i bytes[4];
    for (int k = 0; k < 4; k++)
        bytes[k] = _mm256_shuffle_epi8(in_both_halves(table->bytes[k]), codes);
    for (int k = 0; k < 2; k++, out += 16) {
        const __m256i low =
            k ? _mm256_unpackhi_epi8(bytes[0], bytes[1]) : _mm256_unpacklo_epi8(bytes[0], bytes[1]);
        const __m256i high =
            k ? _mm256_unpackhi_epi8(bytes[2], bytes[3]) : _mm256_unpacklo_epi8(bytes[2], bytes[3]);
        const __m256 scale = _mm256_set1_ps(scales[k]);
        _mm256_storeu_ps(
            out, _mm256_mul_ps(_mm256_castsi256_ps(_mm256_unpacklo_epi16(low, high)), scale));
        _mm256_storeu_ps(
            out + 8, _mm256_mul_ps(_mm256_castsi256_ps(_mm256_unpackhi_epi16(low, high)), scale));
    }
}

#endif

#else /* plain C */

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

TEMPLATE void look_up_half_bytes(const uint8_t *packed, const SmallTable *table,
                                 const float *scales, float *out) {
    for (int i = 0; i < 16; i++) {
        out[2 * i] = table->entries[packed[i] & 15] * scales[i / 8];
        out[2 * i + 1] = table->entries[packed[i] >> 4] * scales[i / 8];
    }
}

TEMPLATE void narrow_to_bytes(const int32_t *restrict numbers, int8_t *restrict bytes) {
    for (int i = 0; i < 32; i++) bytes[i] = (int8_t)numbers[i];
}

#endif
