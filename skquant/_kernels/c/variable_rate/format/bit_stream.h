/* Small numbers in a stream of bits, least significant first. Only a plane's preamble is stored
 * this way.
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

/* A double's exponent says where its leading one is. The half gives the number 0 one too. */
static inline int bit_length(uint32_t number) {
    return (int)(bits_of_double(number + 0.5) >> 52) - 1022;
}

/* Writes the lowest `width` bits of the number, as many at a time as fit into a byte. */
static inline void put_bits(BitStream *stream, uint32_t number, int width) {
    for (int n; width > 0; width -= n, number >>= n, stream->position += n) {
        const int shift = stream->position % 8;
        n = min_int32(width, 8 - shift);
        if (stream->position / 8 >= stream->size) continue;
        uint8_t *byte = stream->bytes + stream->position / 8;
        *byte = (uint8_t)((shift ? *byte : 0) | (number & ((1u << n) - 1)) << shift);
    }
}

/* Returns the next 57 bits or more, without moving on. */
static inline uint64_t peek_bits(const BitStream *stream) {
    const int64_t first = stream->position / 8, n_left = stream->size - first;
    uint64_t window = 0;
    if (n_left >= 8 && is_little_endian())
        memcpy(&window, stream->bytes + first, 8);
    else
        for (int i = 0; i < min_int64(n_left, 8); i++)
            window |= (uint64_t)stream->bytes[first + i] << 8 * i;
    return window >> stream->position % 8;
}

static inline int get_bits(BitStream *stream, int width) {
    const uint64_t window = peek_bits(stream);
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
    const uint32_t ahead = (uint32_t)peek_bits(stream) | 1u << (MAX_GOLOMB_WIDTH - order);
    const int n_zeros = bit_length(ahead & (0 - ahead)) - 1, width = order + n_zeros;
    stream->position += n_zeros + (width < MAX_GOLOMB_WIDTH);
    return (1 << width | get_bits(stream, width)) - (1 << order);
}
