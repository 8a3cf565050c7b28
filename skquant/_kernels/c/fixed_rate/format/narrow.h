/* Rounds floats to float16 or bfloat16, and clips the finite ones to that type's range. */
#pragma once

#include "../../numbers.h"

/* Lets NaN and infinities through. */
TEMPLATE float clip_finite(float value, float largest) {
    return fabsf(value) <= FLT_MAX ? max_float(min_float(value, largest), -largest) : value;
}

TEMPLATE uint16_t to_bfloat(float value) {
    const uint32_t bits = bits_of(clip_finite(value, 0x1.fep127f));
    return (uint16_t)(value == value ? (bits + 0x7FFF + (bits >> 16 & 1)) >> 16
                                     : bits >> 16 | 0x40);
}

TEMPLATE uint16_t to_half(float value) {
    const float size = fabsf(clip_finite(value, 65504));
    const uint32_t bits = bits_of(size);
    const uint32_t normal = (bits - ((127u - 15) << 23) + 0xFFF + (bits >> 13 & 1)) >> 13;
    const uint32_t subnormal = bits_of(size + 0.5f) - bits_of(0.5f); /* the sum rounds it */
    const uint32_t special = size == size ? 0x7C00 : 0x7E00 | (bits >> 13 & 0x3FF);
    const uint32_t magnitude = size < 0x1p-14f ? subnormal : size <= FLT_MAX ? normal : special;
    return (uint16_t)(magnitude | (bits_of(value) >> 16 & 0x8000));
}

NOINLINE void narrow_floats(const float *restrict x, int64_t n, bool is_bfloat,
                            uint16_t *restrict out) {
    int64_t done = 0;
    if (is_bfloat)
        for (; done < n; done++) out[done] = to_bfloat(x[done]);
#ifdef USES_AVX2
    for (const __m256 high = _mm256_set1_ps(65504), sign = _mm256_set1_ps(-0.0f); done + 8 <= n;
         done += 8) {
        const __m256 v = _mm256_loadu_ps(x + done), size = _mm256_andnot_ps(sign, v);
        if (_mm256_movemask_ps(_mm256_cmp_ps(size, high, _CMP_GT_OQ)))
            break; /* for the loop below */
        _mm_storeu_si128((__m128i *)(out + done), _mm256_cvtps_ph(v, _MM_FROUND_TO_NEAREST_INT));
    }
#endif
    for (; done < n; done++) out[done] = to_half(x[done]);
}
