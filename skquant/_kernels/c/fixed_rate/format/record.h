/* Writes and reads a record:
 *
 *     | head, 2 bytes | a scale index for each block | 128 codes |
 *
 * Fields are moved in whole words, so a reader needs a few readable bytes after the record. */
#pragma once

#include "../../numbers.h"
#include "arguments.h"
#include "lanes.h"

enum { PADDED_RECORD = 2 + 8 + GROUP + 8 }; /* the longest record, and a word */

TEMPLATE uint64_t get_word(const uint8_t *b) {
    return (uint64_t)b[0] | (uint64_t)b[1] << 8 | (uint64_t)b[2] << 16 | (uint64_t)b[3] << 24 |
           (uint64_t)b[4] << 32 | (uint64_t)b[5] << 40 | (uint64_t)b[6] << 48 |
           (uint64_t)b[7] << 56;
}

/* Packs eight fields of `width` bits. Writes eight bytes, of which the first `width` count. */
TEMPLATE void pack_eight(const uint8_t *fields, int width, uint8_t *out) {
    uint64_t word = get_word(fields);
    word = (word & 0x00FF00FF00FF00FF) | (word & 0xFF00FF00FF00FF00) >> (8 - width);
    word = (word & 0x0000FFFF0000FFFF) | (word & 0xFFFF0000FFFF0000) >> (16 - 2 * width);
    word = (word & 0x00000000FFFFFFFF) | (word & 0xFFFFFFFF00000000) >> (32 - 4 * width);
    for (int i = 0; i < 8; i++) out[i] = (uint8_t)(word >> 8 * i);
}

/* The codes are signed: 0 stands for the least positive level, and -1 for its negative. */
TEMPLATE void pack_record(int head, const uint8_t *indices, const int32_t *signed_codes, Scheme s,
                          uint8_t *restrict record) {
    ALIGNED uint8_t codes[GROUP];
    for (int at = 0; at < GROUP; at += 32) narrow_to_bytes(signed_codes + at, (int8_t *)codes + at);
    for (int i = 0; i < GROUP; i++) codes[i] += (uint8_t)(1 << (s.bits - 1));
    record[0] = (uint8_t)head;
    record[1] = (uint8_t)(head >> 8);
    pack_eight(indices, s.index_bits, record + 2);
    uint8_t *packed = record + record_size(s) - 16 * s.bits;
    if (s.bits == 4) {
        for (int i = 0; i < GROUP / 2; i++)
            packed[i] = (uint8_t)(codes[2 * i] | codes[2 * i + 1] << 4);
        return;
    }
    uint8_t padded[PADDED_RECORD];
    for (int i = 0; i < GROUP / 8; i++) pack_eight(codes + 8 * i, s.bits, padded + i * s.bits);
    memcpy(packed, padded, 16 * s.bits);
}

TEMPLATE int unpack_head(const uint8_t *padded) {
    return padded[0] | padded[1] << 8;
}

/* The first block's index is in the lowest bits. */
TEMPLATE uint64_t unpack_indices(const uint8_t *padded) {
    return get_word(padded + 2);
}

/* Writes the level of each code, times the scale of its run of SMALLEST_BLOCK. `small` holds the
 * levels if there are 16.  */
TEMPLATE void unpack_levels(const uint8_t *padded, Scheme s, const SmallTable *small,
                            const float *scales, float *levels) {
    const uint8_t *packed = padded + record_size(s) - 16 * s.bits;
    if (s.bits == 4) {
        UNROLL
        for (int k = 0; k < GROUP / 32; k++)
            look_up_half_bytes(packed + 16 * k, small, scales + 2 * k, levels + 32 * k);
        return;
    }
    for (int run = 0; run < GROUP / 8; run++) {
        uint64_t word = get_word(packed + run * s.bits);
        const float scale = scales[run / 2];
        for (int i = 0; i < 8; i++, word >>= s.bits)
            levels[8 * run + i] = s.levels[word & ((1 << s.bits) - 1)] * scale;
    }
}
