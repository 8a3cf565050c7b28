/* The bits and the Huffman codes of a DEFLATE stream (RFC 1951, sections 3.1.1 and 3.2.2). */
#pragma once

#include "reader.h"

/* Past the end of its bytes, this gives zeros; `bytes_taken` shows that it happened. */
typedef struct {
    Bytes bytes;
    size_t n_loaded; /* bytes, with those zeros */
    uint64_t window; /* the next bits, the first lowest */
    int n_bits;      /* in the window */
} InputBits;

/* Makes the window hold at least 56 bits, which is enough for a length and a distance. */
TEMPLATE void load_bits(InputBits *in) {
    if (in->n_loaded + 8 <= in->bytes.size) {
        /* The bits beyond `n_bits` are loaded again next time, into the same places. */
        uint64_t next = 0;
        UNROLL
        for (int i = 0; i < 8; i++) next |= (uint64_t)in->bytes.data[in->n_loaded + i] << 8 * i;
        in->window |= next << in->n_bits;
        in->n_loaded += (63 - in->n_bits) >> 3;
        in->n_bits |= 56;
    }
    for (; in->n_bits < 56; in->n_bits += 8, in->n_loaded++)
        if (in->n_loaded < in->bytes.size)
            in->window |= (uint64_t)in->bytes.data[in->n_loaded] << in->n_bits;
}

/* The window must hold that many. */
TEMPLATE int take_bits(InputBits *in, int width) {
    const int number = (int)(in->window & ((1u << width) - 1));
    in->window >>= width, in->n_bits -= width;
    return number;
}

/* Returns how many bytes have been begun. */
TEMPLATE size_t bytes_taken(const InputBits *in) {
    return in->n_loaded - in->n_bits / 8;
}

enum { LONGEST_CODE = 15, MOST_SYMBOLS = 288, NO_SYMBOL = MOST_SYMBOLS };

/* Codes of up to this many bits are found by one look-up. It changes only the speed. */
enum { QUICK_BITS = 10 };

typedef struct {
    uint16_t quick[1 << QUICK_BITS];   /* by the next bits: `symbol << 4 | length`, or 0 */
    uint16_t counts[LONGEST_CODE + 1]; /* how many codes have each length */
    uint16_t symbols[MOST_SYMBOLS];    /* in the order of their codes */
} HuffmanCode;

static inline int reversed_bits(int code, int length) {
    int reversed = 0;
    for (int i = 0; i < length; i++) reversed |= (code >> i & 1) << (length - 1 - i);
    return reversed;
}

/* Builds the code in which each symbol has its length, or none if that is 0. Returns whether it is
 * valid. As in zlib, it must use up all bit patterns, unless no code is longer than one bit. */
static inline bool build_code(const uint8_t *lengths, int n_symbols, HuffmanCode *code) {
    memset(code, 0, sizeof *code);
    for (int symbol = 0; symbol < n_symbols; symbol++) code->counts[lengths[symbol]]++;
    int next_code[LONGEST_CODE + 1], next_place[LONGEST_CODE + 1], n_patterns = 0, n_codes = 0;
    for (int length = 1; length <= LONGEST_CODE; length++) {
        next_code[length] = 2 * n_patterns, next_place[length] = n_codes;
        n_patterns = 2 * n_patterns + code->counts[length], n_codes += code->counts[length];
        if (n_patterns > 1 << length) return false;
    }
    if (n_patterns < 1 << LONGEST_CODE && n_codes > code->counts[1]) return false;

    for (int symbol = 0; symbol < n_symbols; symbol++) {
        const int length = lengths[symbol];
        if (!length) continue;
        code->symbols[next_place[length]++] = (uint16_t)symbol;
        if (length > QUICK_BITS) continue;
        /* A code is stored from its highest bit, and any bits may follow it. */
        for (int bits = reversed_bits(next_code[length]++, length); bits < 1 << QUICK_BITS;
             bits += 1 << length)
            code->quick[bits] = (uint16_t)(symbol << 4 | length);
    }
    return true;
}

/* Returns the next symbol, or NO_SYMBOL if no code matches. */
TEMPLATE int take_symbol(InputBits *in, const HuffmanCode *code) {
    const int entry = code->quick[in->window % (1 << QUICK_BITS)];
    if (entry) return take_bits(in, entry & 15), entry >> 4;
    /* The codes of one length are consecutive numbers, and follow those that are shorter. */
    for (int length = 1, rank = 0, n_shorter = 0; length <= LONGEST_CODE; length++) {
        rank = 2 * rank + take_bits(in, 1);
        if (rank < code->counts[length]) return code->symbols[n_shorter + rank];
        rank -= code->counts[length], n_shorter += code->counts[length];
    }
    return NO_SYMBOL;
}
