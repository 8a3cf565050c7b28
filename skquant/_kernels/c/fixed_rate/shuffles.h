/* The two steps that move values between a vector's lanes, which compilers do not find. */
#pragma once

#include "../numbers.h"

#ifdef USES_AVX2

TEMPLATE __m256 butterflies_in_lanes(__m256 own, __m256 partners, __m256 signs) {
    return _mm256_add_ps(partners, _mm256_xor_ps(own, signs));
}

TEMPLATE void hadamard_of_eight(float *values) {
    const float n = -0.0f;
    __m256 v = _mm256_loadu_ps(values);
    v = butterflies_in_lanes(v, _mm256_permute2f128_ps(v, v, 1),
                             _mm256_setr_ps(0, 0, 0, 0, n, n, n, n));
    v = butterflies_in_lanes(v, _mm256_permute_ps(v, 0x4E), _mm256_setr_ps(0, 0, n, n, 0, 0, n, n));
    v = butterflies_in_lanes(v, _mm256_permute_ps(v, 0xB1), _mm256_setr_ps(0, n, 0, n, 0, n, 0, n));
    _mm256_storeu_ps(values, v);
}

/* The entries of a table of 16 for the eight half-bytes of `word`, lowest first. */
TEMPLATE void look_up_half_bytes(uint32_t word, const float *table, float *out) {
    const __m256i codes = _mm256_srlv_epi32(_mm256_set1_epi32((int)word),
                                            _mm256_setr_epi32(0, 4, 8, 12, 16, 20, 24, 28));
    const __m256 low = _mm256_permutevar8x32_ps(_mm256_loadu_ps(table), codes);
    const __m256 high = _mm256_permutevar8x32_ps(_mm256_loadu_ps(table + 8), codes);
    _mm256_storeu_ps(
        out, _mm256_blendv_ps(low, high, _mm256_castsi256_ps(_mm256_slli_epi32(codes, 28))));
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

TEMPLATE void look_up_half_bytes(uint32_t word, const float *table, float *out) {
    for (int i = 0; i < 8; i++) out[i] = table[word >> 4 * i & 15];
}

#endif
