/* The steps for which compilers do not find the right instructions. */
#pragma once

#include "codes.h"

enum { BYTE_RUN = 32, HALF_RUN = 8, FANOUT = 16, CACHE_LINE = 64 };

TEMPLATE float widen_half(uint16_t bits) {
    int32_t magnitude = bits & 0x7FFF, bias = magnitude >= 0x7C00 ? 255 - 31 : 127 - 15;
    uint32_t normal = (uint32_t)(magnitude + (bias << 10)) << 13;
    uint32_t subnormal = bits_of((float)magnitude * 0x1p-24f);
    return float_of((magnitude < 0x400 ? subnormal : normal) | (uint32_t)(bits & 0x8000) << 16);
}

#ifdef USES_AVX2

TEMPLATE void widen_halves(const uint16_t *bits, float *out) {
    _mm256_storeu_ps(out, _mm256_cvtph_ps(_mm_loadu_si128((const __m128i *)bits)));
}

typedef __m256d FourLevels;

/* Plain loads, which unlike gathers are quick on every CPU. */
TEMPLATE FourLevels four_levels(double a, double b, double c, double d) {
    return _mm256_setr_pd(a, b, c, d);
}

TEMPLATE FourLevels two_pairs(const double *first, const double *second) {
    return _mm256_loadu2_m128d(second, first);
}

/* Writes mean + scale * level, unclamped. */
TEMPLATE void put_scaled(FourLevels levels, const double *mean, const double *scale, void *values,
                         int itemsize) {
    __m256d v = _mm256_add_pd(_mm256_mul_pd(levels, _mm256_loadu_pd(scale)), _mm256_loadu_pd(mean));
    if (itemsize == 4)
        _mm_storeu_ps(values, _mm256_cvtpd_ps(v));
    else
        _mm256_storeu_pd(values, v);
}

/* Writes `word >> shift & mask` as a byte, for BYTE_RUN words. */
TEMPLATE void fields_to_bytes(const uint32_t *words, int shift, int32_t mask, uint8_t *bytes) {
    __m256i v[4];
    for (int k = 0; k < 4; k++)
        v[k] = _mm256_and_si256(_mm256_srlv_epi32(_mm256_loadu_si256((const __m256i *)words + k),
                                                  _mm256_set1_epi32(shift)),
                                _mm256_set1_epi32(mask & 255));
    __m256i low = _mm256_packus_epi32(v[0], v[1]), high = _mm256_packus_epi32(v[2], v[3]);
    _mm256_storeu_si256((__m256i *)bytes,
                        _mm256_permutevar8x32_epi32(_mm256_packus_epi16(low, high),
                                                    _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7)));
}

/* Marks the edges of one vector that value `i` reaches. */
TEMPLATE __m256i reached_lanes(const void *edges, int vector, const void *x, int itemsize,
                               int64_t i) {
    if (itemsize == 4)
        return _mm256_castps_si256(_mm256_cmp_ps(_mm256_broadcast_ss((const float *)x + i),
                                                 _mm256_loadu_ps((const float *)edges + 8 * vector),
                                                 _CMP_GE_OQ));
    return _mm256_castpd_si256(_mm256_cmp_pd(_mm256_broadcast_sd((const double *)x + i),
                                             _mm256_loadu_pd((const double *)edges + 4 * vector),
                                             _CMP_GE_OQ));
}

/* How many of FANOUT edges value `i` reaches. */
TEMPLATE int32_t count_reached(const void *edges, const void *x, int itemsize, int64_t i) {
#ifdef USES_AVX512
    if (itemsize == 4)
        return __builtin_popcount(_mm512_cmp_ps_mask(_mm512_set1_ps(((const float *)x)[i]),
                                                     _mm512_loadu_ps(edges), _CMP_GE_OQ));
#endif
    __m256i reached = _mm256_packs_epi32(reached_lanes(edges, 0, x, itemsize, i),
                                         reached_lanes(edges, 1, x, itemsize, i));
    if (itemsize == 8)
        reached = _mm256_packs_epi16(reached,
                                     _mm256_packs_epi32(reached_lanes(edges, 2, x, itemsize, i),
                                                        reached_lanes(edges, 3, x, itemsize, i)));
    return __builtin_popcount(_mm256_movemask_epi8(reached)) >> 1;
}

#else

TEMPLATE void widen_halves(const uint16_t *restrict bits, float *restrict out) {
    NO_UNROLL
    for (int i = 0; i < HALF_RUN; i++) out[i] = widen_half(bits[i]);
}

typedef struct {
    double at[4];
} FourLevels;

TEMPLATE FourLevels four_levels(double a, double b, double c, double d) {
    return (FourLevels){{a, b, c, d}};
}

TEMPLATE FourLevels two_pairs(const double *first, const double *second) {
    return four_levels(first[0], first[1], second[0], second[1]);
}

TEMPLATE void put_scaled(FourLevels levels, const double *mean, const double *scale, void *values,
                         int itemsize) {
    double wide[4];
    float narrow[4];
    for (int k = 0; k < 4; k++) wide[k] = mean[k] + scale[k] * levels.at[k];
    for (int k = 0; k < 4; k++) narrow[k] = (float)wide[k];
    memcpy(values, itemsize == 4 ? (void *)narrow : wide, 4 * itemsize);
}

TEMPLATE void fields_to_bytes(const uint32_t *restrict words, int shift, int32_t mask,
                              uint8_t *restrict bytes) {
    for (int i = 0; i < BYTE_RUN; i++) bytes[i] = (uint8_t)(words[i] >> shift & mask);
}

/* The last edge is never reached, so bisection serves. */
TEMPLATE int32_t count_reached(const void *edges, const void *x, int itemsize, int64_t i) {
    int32_t count = 0;
    for (int half = FANOUT / 2; half; half /= 2)
        count += half & -(value_at(x, itemsize, i) >= value_at(edges, itemsize, count + half - 1));
    return count;
}

#endif

/* `gather_bits` closes up the bits that `mask` marks, and `scatter_bits` undoes that. Call them
 * only if `can_gather_bits`: AMD's processors before Zen 3 take hundreds of cycles for each. */
#ifdef USES_AVX2
#define can_gather_bits() (!__builtin_cpu_is("amdfam15h") && !__builtin_cpu_is("amdfam17h"))
#define gather_bits(word, mask) _pext_u64(word, mask)
#define scatter_bits(word, mask) _pdep_u64(word, mask)
#else
#define can_gather_bits() false
#define gather_bits(word, mask) 0
#define scatter_bits(word, mask) 0
#endif

/* Asks for a line of memory that a later loop will read. It need not exist. */
TEMPLATE void prefetch(uintptr_t address) {
#ifdef __GNUC__
    __builtin_prefetch((const void *)address);
#endif
}

/* In memory that was allocated with CACHE_LINE bytes to spare. */
TEMPLATE void *first_cache_line(char *memory) {
    return memory + -(uintptr_t)memory % CACHE_LINE;
}
