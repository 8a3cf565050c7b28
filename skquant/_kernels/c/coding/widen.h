/* From the two 16-bit floats, given as their bits, to float32. */
#pragma once

#include "instructions.h"

static void widen(const uint16_t *restrict bits, int64_t n, bool is_bfloat, float *restrict out) {
    if (is_bfloat) {
        for (int64_t i = 0; i < n; i++) out[i] = float_of((uint32_t)bits[i] << 16);
        return;
    }
    int64_t i = 0;
    for (; i + HALF_RUN <= n; i += HALF_RUN) widen_halves(bits + i, out + i);
    for (; i < n; i++) out[i] = widen_half(bits[i]);
}
