/* Packed rows for a transposed matrix. There each feature's codes are adjacent in memory, and so
 * are the first bytes of all rows, the second bytes, and so on. A code touches up to three. */
#pragma once

#include "codes.h"
#include "coding.h"

/* Rows taken at a time, so that their bytes stay in cache for all the features that share them. */
enum { TRANSPOSED_RUN = 4096 };

/* The byte that starts `shift` bits into each code, or before it if `shift` is negative. Narrow
 * codes shift by a 16-bit product, which has twice the lanes that C's shift of an int has. */
TEMPLATE void add_to_bytes(const void *restrict codes, int code_size, int64_t n, int shift,
                           uint8_t *restrict bytes) {
    uint16_t factor = code_size == 1 ? (uint16_t)(1 << (shift > 0 ? 8 - shift : -shift)) : 0;
    for (int64_t i = 0; i < n; i++) {
        uint32_t code = get_code(codes, code_size, i);
        if (code_size == 1)
            bytes[i] |= (uint8_t)(shift > 0 ? (uint16_t)(code * factor) >> 8 : code * factor);
        else
            bytes[i] |= (uint8_t)(shift > 0 ? code >> shift : code << -shift);
    }
}

TEMPLATE void add_to_codes(const uint8_t *restrict bytes, int64_t n, int shift, uint32_t mask,
                           void *restrict codes, int code_size) {
    uint16_t factor = code_size == 1 ? (uint16_t)(1 << (shift > 0 ? shift : 8 + shift)) : 0;
    for (int64_t i = 0; i < n; i++) {
        uint16_t product = (uint16_t)(bytes[i] * factor);
        uint32_t bits = shift > 0 ? (uint32_t)bytes[i] << shift : (uint32_t)bytes[i] >> -shift;
        if (code_size == 1) bits = shift > 0 ? product : product >> 8;
        /* A feature's first byte is the one that does not start inside it. */
        put_code(codes, code_size, i,
                 (bits & mask) | (shift > 0 ? get_code(codes, code_size, i) : 0));
    }
}

/* Moves every feature's bits from its codes to its bytes, or back. */
TEMPLATE void move_bits(Matrix codes, int code_size, Widths widths, Matrix packed, bool to_bytes) {
    for (int64_t start = 0; start < codes.cols; start += TRANSPOSED_RUN) {
        int64_t n = min_int64(TRANSPOSED_RUN, codes.cols - start), bit = 0;
        for (int64_t feature = 0; feature < codes.rows; feature++) {
            int width = widths.bits[feature * widths.stride];
            void *run = (char *)codes.data + (feature * codes.cols + start) * code_size;
            if (!width && !to_bytes) memset(run, 0, n * code_size);
            for (int shift = -(int)(bit % 8); width && shift < width; shift += 8) {
                int64_t byte = (bit + shift) / 8;
                uint8_t *bytes = (uint8_t *)packed.data + byte * packed.cols + start;
                if (to_bytes && shift >= 0) memset(bytes, 0, n);
                if (to_bytes)
                    add_to_bytes(run, code_size, n, shift, bytes);
                else
                    add_to_codes(bytes, n, shift, (1u << width) - 1, run, code_size);
            }
            bit += width;
        }
    }
}

static void pack_transposed(Matrix codes, Widths widths, Matrix packed) {
    if (codes.itemsize == 1)
        move_bits(codes, 1, widths, packed, true);
    else if (codes.itemsize == 2)
        move_bits(codes, 2, widths, packed, true);
    else
        move_bits(codes, 4, widths, packed, true);
}

/* Returns false if a spare bit is set. */
static bool unpack_transposed(Matrix packed, Widths widths, Matrix codes) {
    if (codes.itemsize == 1)
        move_bits(codes, 1, widths, packed, false);
    else if (codes.itemsize == 2)
        move_bits(codes, 2, widths, packed, false);
    else
        move_bits(codes, 4, widths, packed, false);
    int n_used = 0; /* of the last byte's bits */
    for (int64_t feature = 0; feature < codes.rows; feature++)
        n_used = (n_used + widths.bits[feature * widths.stride]) % 8;
    if (!n_used) return true;
    const uint8_t *last = (const uint8_t *)packed.data + (packed.rows - 1) * packed.cols;
    return !(largest_code(last, 1, packed.cols) >> n_used);
}
