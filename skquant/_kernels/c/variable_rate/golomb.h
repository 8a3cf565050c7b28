/* Small numbers in a stream of bits, least significant first: fixed width, or exponential Golomb.
 */
#pragma once

#include "../numbers.h"

/* Past its end, a stream reads zeros and writes nothing; `position` shows that it happened. */
typedef struct {
    uint8_t *bytes;
    int64_t size, position;
} BitStream;

static int bit_length(uint32_t number) {
    int length = 0;
    while (number >> length) length++;
    return length;
}

static void put_bits(BitStream *stream, uint32_t number, int width) {
    for (int i = 0; i < width; i++, stream->position++) {
        if (stream->position / 8 >= stream->size) continue;
        uint8_t *byte = stream->bytes + stream->position / 8;
        *byte = (uint8_t)((stream->position % 8 ? *byte : 0) | (number >> i & 1)
                                                                   << stream->position % 8);
    }
}

static int get_bits(BitStream *stream, int width) {
    const int64_t first = stream->position / 8, stop = (stream->position + width + 7) / 8;
    uint64_t window = 0;
    for (int64_t at = first; at < min_int64(stop, stream->size); at++)
        window |= (uint64_t)stream->bytes[at] << 8 * (at - first);
    window >>= stream->position % 8;
    stream->position += width;
    return (int)(window & ((1u << width) - 1));
}

static void put_golomb(BitStream *stream, int number, int order) {
    const int width = bit_length(number + (1 << order)) - 1;
    put_bits(stream, 1u << (width - order), width - order + 1);
    put_bits(stream, number + (1 << order), width);
}

/* A damaged stream gives a number that is too large for any use, but not for an int. */
static int get_golomb(BitStream *stream, int order) {
    int width = order;
    while (width < 20 && !get_bits(stream, 1)) width++;
    return (1 << width | get_bits(stream, width)) - (1 << order);
}
