/* Small numbers in a stream of bits, least significant first. Only a plane's preamble is stored
 * this way, so the code is short rather than fast.
 *
 * The exponential Golomb code of order k stores n + 2^k, which has w bits after its leading one:
 *
 *     | w - k zeros | 1 | those w bits |
 */
#pragma once

#include "../../numbers.h"

/* Past its end, a stream reads zeros and writes nothing; `position` shows that it happened. */
typedef struct {
    uint8_t *bytes;
    int64_t size;     /* in bytes */
    int64_t position; /* in bits */
} BitStream;

/* Returns how many bytes have been begun. */
static inline int64_t bytes_used(const BitStream *stream) {
    return (stream->position + 7) / 8;
}

static inline int bit_length(uint32_t number) {
    int length = 0;
    while (number >> length) length++;
    return length;
}

/* Writes the lowest `width` bits of the number. */
static inline void put_bits(BitStream *stream, uint32_t number, int width) {
    for (int i = 0; i < width; i++, stream->position++) {
        if (stream->position / 8 >= stream->size) continue;
        uint8_t *byte = stream->bytes + stream->position / 8;
        const int shift = stream->position % 8;
        *byte = (uint8_t)((shift ? *byte : 0) | (number >> i & 1) << shift);
    }
}

static inline int get_bits(BitStream *stream, int width) {
    const int64_t first = stream->position / 8, stop = (stream->position + width + 7) / 8;
    uint64_t window = 0;
    for (int64_t at = first; at < min_int64(stop, stream->size); at++)
        window |= (uint64_t)stream->bytes[at] << 8 * (at - first);
    window >>= stream->position % 8;
    stream->position += width;
    return (int)(window & ((1u << width) - 1));
}

static inline void put_golomb(BitStream *stream, int number, int order) {
    const int width = bit_length(number + (1 << order)) - 1;
    put_bits(stream, 1u << (width - order), width - order + 1);
    put_bits(stream, number + (1 << order), width);
}

/* A damaged stream may have any number of zeros. Stopping at this width gives a number that
 * fits an int, and that every caller refuses as too large. */
enum { MAX_GOLOMB_WIDTH = 20 };

static inline int get_golomb(BitStream *stream, int order) {
    int width = order;
    while (width < MAX_GOLOMB_WIDTH && !get_bits(stream, 1)) width++;
    return (1 << width | get_bits(stream, width)) - (1 << order);
}
