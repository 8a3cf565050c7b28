/* A signed index as a token, whose frequency a table gives, and raw bits, which are stored as they
 * are. Large indices are spread so evenly within a quarter of an octave that raw bits lose little,
 * and they keep the tables small.
 *
 *     index       0  1 ... 15 | 16-19  20-23  24-27  28-31 | 32-39 ... | ... up to 2^24 - 1
 *     bucket      0  1 ... 15 |  16     17     18     19   |  20   ... | ... 95
 *     raw bits    0  0 ...  0 |   2      2      2      2   |   3   ... | ... 21
 *
 * The token is 2 * bucket, less 1 if the number is negative. */
#pragma once

#include "../../numbers.h"

enum { EXACT_BUCKETS = 16, N_BUCKETS = EXACT_BUCKETS + 4 * 20, N_TOKENS = 2 * N_BUCKETS - 1 };
enum { MAX_INDEX = (1 << 24) - 1 };

/* `negative` is 0 or 1, and 0 if the index is. */
TEMPLATE int32_t token_of(int32_t index, int32_t negative) {
    /* The top bits of a float32 count quarters of an octave; 16 has the exponent 127 + 4. */
    const int32_t quarters_from_16 = (int32_t)(bits_of((float)index) >> 21) - 4 * (127 + 4);
    return 2 * (index < EXACT_BUCKETS ? index : EXACT_BUCKETS + quarters_from_16) - negative;
}

TEMPLATE int32_t bucket_of(int32_t token) {
    return (token + 1) >> 1;
}

/* Returns how many raw bits follow the token. */
TEMPLATE int32_t raw_bits_of(int32_t token) {
    return bucket_of(token) < EXACT_BUCKETS ? 0 : (bucket_of(token) >> 2) - 2;
}

TEMPLATE int32_t index_from(int32_t token, int32_t raw) {
    const int32_t bucket = bucket_of(token);
    const int32_t leading_bits = bucket < EXACT_BUCKETS ? bucket : 4 + (bucket & 3);
    return leading_bits << raw_bits_of(token) | raw;
}
