/* Decompresses a raw DEFLATE stream (RFC 1951) whose true size is known. */
#pragma once

#include "huffman.h"

enum { STORED_BLOCK, FIXED_BLOCK, DYNAMIC_BLOCK };
enum { END_OF_BLOCK = 256, LITERALS_AND_LENGTHS = 286, DISTANCES = 30, LENGTH_SYMBOLS = 19 };

typedef struct {
    InputBits in;
    uint8_t *out;
    size_t n_written, size;
    HuffmanCode literals, distances; /* the first also codes lengths, and the end of a block */
} Inflater;

/* Section 3.2.4. */
static inline bool copy_stored_block(Inflater *z) {
    const size_t at = bytes_taken(&z->in) + 4;
    const Bytes bytes = z->in.bytes;
    if (at > bytes.size) return false;
    const size_t length = (size_t)little_endian(bytes.data + at - 4, 2);
    if (length + little_endian(bytes.data + at - 2, 2) != 0xFFFF) return false;
    if (length > bytes.size - at || length > z->size - z->n_written) return false;
    memcpy(z->out + z->n_written, bytes.data + at, length);
    z->n_written += length;
    z->in = (InputBits){.bytes = bytes, .n_loaded = at + length};
    return true;
}

/* Section 3.2.6. */
static inline bool build_fixed_codes(Inflater *z) {
    uint8_t lengths[MOST_SYMBOLS], distance_lengths[32];
    for (int i = 0; i < MOST_SYMBOLS; i++) lengths[i] = i < 144 ? 8 : i < 256 ? 9 : i < 280 ? 7 : 8;
    memset(distance_lengths, 5, 32);
    return build_code(lengths, MOST_SYMBOLS, &z->literals) &&
           build_code(distance_lengths, 32, &z->distances);
}

/* Section 3.2.7. The lengths of the two codes are themselves coded, by a third. */
static inline bool read_dynamic_codes(Inflater *z) {
    static const uint8_t order[LENGTH_SYMBOLS] = {16, 17, 18, 0, 8,  7, 9,  6, 10, 5,
                                                  11, 4,  12, 3, 13, 2, 14, 1, 15};
    InputBits *in = &z->in;
    const int n_literals = 257 + take_bits(in, 5);
    const int n_distances = 1 + take_bits(in, 5);
    const int n_listed = 4 + take_bits(in, 4);
    if (n_literals > LITERALS_AND_LENGTHS || n_distances > DISTANCES) return false;
    uint8_t lengths[LITERALS_AND_LENGTHS + DISTANCES] = {0};
    for (int i = 0; i < n_listed; i++) load_bits(in), lengths[order[i]] = (uint8_t)take_bits(in, 3);
    HuffmanCode *of_lengths = &z->distances; /* which is free until the end */
    if (!build_code(lengths, LENGTH_SYMBOLS, of_lengths)) return false;

    for (int at = 0, n; at < n_literals + n_distances; at += n) {
        load_bits(in);
        const int symbol = take_symbol(in, of_lengths);
        if (symbol == NO_SYMBOL || (symbol == 16 && at == 0)) return false;
        /* Symbol 16 repeats the last length, and the two after it give runs of zeros. */
        n = symbol < 16 ? 1 : symbol < 18 ? 3 + take_bits(in, symbol - 14) : 11 + take_bits(in, 7);
        if (at + n > n_literals + n_distances) return false;
        memset(lengths + at, symbol < 16 ? symbol : symbol == 16 ? lengths[at - 1] : 0, n);
    }
    return build_code(lengths, n_literals, &z->literals) &&
           build_code(lengths + n_literals, n_distances, &z->distances);
}

/* The tables of section 3.2.5 both follow this rule. After the first few, there are `1 <<
 * group_bits` symbols to an octave, and extra bits give the place within a symbol's share. */
TEMPLATE size_t take_number(InputBits *in, int symbol, int group_bits) {
    const int group = 1 << group_bits, n_extra = (symbol >> group_bits) - 1;
    if (n_extra <= 0) return symbol;
    return ((size_t)(group + symbol % group) << n_extra) + take_bits(in, n_extra);
}

/* A match may overlap itself. It then repeats, so each copy can be twice as long as the last. */
TEMPLATE void copy_match(uint8_t *to, size_t distance, size_t length, size_t room) {
    if (distance >= 8 && length + 8 <= room) {
        for (size_t i = 0; i < length; i += 8) memcpy(to + i, to + i - distance, 8);
        return;
    }
    for (; distance < length; to += distance, length -= distance, distance *= 2)
        memcpy(to, to - distance, distance);
    memcpy(to, to - distance, length);
}

static inline bool decode_block(Inflater *z) {
    /* These are copies, which the compiler need not reload after every byte that is written. */
    InputBits in = z->in;
    uint8_t *const out = z->out;
    const size_t size = z->size;
    for (size_t at = z->n_written;;) {
        load_bits(&in);
        const int symbol = take_symbol(&in, &z->literals);
        if (symbol == END_OF_BLOCK) return z->in = in, z->n_written = at, true;
        if (symbol >= LITERALS_AND_LENGTHS || at == size) return false;
        if (symbol < END_OF_BLOCK) {
            out[at++] = (uint8_t)symbol;
            continue;
        }
        const size_t length = symbol == 285 ? 258 : 3 + take_number(&in, symbol - 257, 2);
        const int distance_symbol = take_symbol(&in, &z->distances);
        if (distance_symbol >= DISTANCES) return false;
        const size_t distance = 1 + take_number(&in, distance_symbol, 1);
        if (distance > at || length > size - at) return false;
        copy_match(out + at, distance, length, size - at);
        at += length;
    }
}

/* Returns whether the stream is valid, gives exactly `size` bytes, and ends with its last byte. */
static inline bool inflate_into(Bytes stream, uint8_t *out, size_t size) {
    Inflater z = {.in = {.bytes = stream}, .out = out, .size = size};
    for (bool is_last = false; !is_last;) {
        load_bits(&z.in);
        is_last = take_bits(&z.in, 1);
        const int kind = take_bits(&z.in, 2);
        const bool is_valid = kind == STORED_BLOCK    ? copy_stored_block(&z)
                              : kind == FIXED_BLOCK   ? build_fixed_codes(&z) && decode_block(&z)
                              : kind == DYNAMIC_BLOCK ? read_dynamic_codes(&z) && decode_block(&z)
                                                      : false;
        if (!is_valid || bytes_taken(&z.in) > stream.size) return false;
    }
    return z.n_written == size && bytes_taken(&z.in) == stream.size;
}

/* Returns the `size` bytes of a stream in scratch memory, or NULL. `field` says what they hold. */
static inline const uint8_t *inflated(Reader *reader, Bytes stream, uint64_t size,
                                      const char *field) {
    uint8_t *out = borrow(reader, size, 1);
    return out && expect(reader, inflate_into(stream, out, (size_t)size), field) ? out : NULL;
}
