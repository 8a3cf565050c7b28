/* Looks up eight table entries by plain loads. On a Skylake Xeon, rANS decodes about 1.5 times
 * as fast with these as with the gather instruction. */
#pragma once

#include "../../../numbers.h"

/* The indices are volatile, or compilers would extract them one by one from a register. */
TEMPLATE __m256i look_up_eight(const int32_t *table, const volatile int32_t *indices) {
    __m256i found[8];
    for (int i = 0; i < 8; i++) found[i] = _mm256_set1_epi32(table[indices[i]]);
    for (int i = 0; i < 8; i += 2) found[i] = _mm256_blend_epi32(found[i], found[i + 1], 0xAA);
    for (int i = 0; i < 8; i += 4) found[i] = _mm256_blend_epi32(found[i], found[i + 2], 0xCC);
    return _mm256_blend_epi32(found[0], found[4], 0xF0);
}
