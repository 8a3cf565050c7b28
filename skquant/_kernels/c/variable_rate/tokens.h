/* A number as a token, whose frequency is learnt, and raw bits. Magnitudes under 16 have their own
 * tokens, and each later octave has four. Token 2 t is positive, and 2 t - 1 negative. */
#pragma once

#include "../numbers.h"

enum { DIRECT = 16, N_MAGNITUDE_TOKENS = DIRECT + 4 * 20, N_TOKENS = 2 * N_MAGNITUDE_TOKENS - 1 };

/* As a float, a magnitude shows its octave and quarter in its top bits. */
TEMPLATE int32_t token_of(int32_t magnitude, int32_t negative) {
    const int32_t quarter = (int32_t)(bits_of((float)magnitude) >> 21) - 4 * (127 + 4) + DIRECT;
    return 2 * (magnitude < DIRECT ? magnitude : quarter) - negative;
}

TEMPLATE int32_t raw_bits_of(int32_t token) {
    const int32_t unsigned_token = (token + 1) >> 1;
    return unsigned_token < DIRECT ? 0 : (unsigned_token >> 2) - 2;
}

TEMPLATE int32_t magnitude_of(int32_t token, int32_t raw) {
    const int32_t unsigned_token = (token + 1) >> 1;
    const int32_t top = unsigned_token < DIRECT ? unsigned_token : 4 + (unsigned_token & 3);
    return top << raw_bits_of(token) | raw;
}
