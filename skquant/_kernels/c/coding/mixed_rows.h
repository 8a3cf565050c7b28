/* Packed rows whose codes each have a width of their own, from 0 to 16 bits. A few neighbouring
 * codes are joined in one field, so that only the fields wait for each other. */
#pragma once

#include "bit_stream.h"
#include "instructions.h"

/* As many codes as fit a word in memory, and are sure to fit a field. */
static int codes_per_field(const uint8_t *widths, Matrix codes) {
    if (codes.itemsize == 1) return FIELD_BYTES;
    return largest_code(widths, 1, codes.cols) <= FIELD_BITS / 4 ? 4 : 3;
}

static void place_codes(const uint8_t *widths, Matrix codes, int per_field, CodePlace *places) {
    for (int64_t first = 0; first < codes.cols; first += per_field) {
        uint64_t bits_in_use = 0;
        for (int k = 0, start = 0; k < per_field && first + k < codes.cols; k++) {
            const int width = widths[first + k];
            bits_in_use |= low_bits(width) << 8 * codes.itemsize * k;
            places[first + k] = (CodePlace){.factor = (uint64_t)1 << start,
                                            .bits_in_use = bits_in_use,
                                            .mask = (uint16_t)low_bits(width),
                                            .start = (uint8_t)start,
                                            .stop = (uint8_t)(start + width)};
            start += width;
        }
    }
}

/* With `by_word`, these two touch a whole word of codes, however few `count` is. */
TEMPLATE void write_codes(const uint8_t *codes, int code_size, int count, const CodePlace *places,
                          bool by_word, StreamWriter *writer) {
    uint64_t field = 0;
    if (by_word)
        field = gather_bits(load_bytes(codes, 8), places[count - 1].bits_in_use);
    else
        for (int k = 0; k < count; k++) field |= get_code(codes, code_size, k) * places[k].factor;
    write_field(writer, field, places[count - 1].stop);
}

/* Returns the number of bits that the codes took. */
TEMPLATE int read_codes(const uint8_t *restrict row, int64_t bit, int count,
                        const CodePlace *restrict places, bool by_word, uint8_t *restrict codes,
                        int code_size) {
    uint64_t field = load_bytes(row + (bit >> 3), 8) >> (bit & 7);
    if (by_word)
        store_bytes(codes, 8, scatter_bits(field, places[count - 1].bits_in_use));
    else
        for (int k = 0; k < count; k++)
            put_code(codes, code_size, k, (int32_t)(field >> places[k].start) & places[k].mask);
    return places[count - 1].stop;
}

typedef struct {
    Matrix codes;
    const CodePlace *places;
    uint8_t *stream;
    int64_t row_size; /* in the stream */
} MixedRows;

/* Moves the rows from `start` to `stop` into the stream or out of it. Returns any spare bits that
 * were read. */
TEMPLATE uint64_t move_mixed_rows(MixedRows m, int64_t start, int64_t stop, int code_size,
                                  int per_field, bool by_word, bool to_stream) {
    const int n_left = (int)(m.codes.cols % per_field);
    uint64_t spare_bits = 0;
    for (int64_t row = start; row < stop; row++) {
        uint8_t *codes = (uint8_t *)m.codes.data + row * m.codes.cols * code_size;
        uint8_t *packed = m.stream + row * m.row_size;
        const CodePlace *places = m.places, *last = places + m.codes.cols - n_left;
        if (to_stream) {
            StreamWriter writer = {packed};
            for (; places < last; places += per_field, codes += per_field * code_size)
                write_codes(codes, code_size, per_field, places, by_word, &writer);
            if (n_left) write_codes(codes, code_size, n_left, places, by_word, &writer);
        } else {
            int64_t bit = 0;
            for (; places < last; places += per_field, codes += per_field * code_size)
                bit += read_codes(packed, bit, per_field, places, by_word, codes, code_size);
            if (n_left) bit += read_codes(packed, bit, n_left, places, by_word, codes, code_size);
            spare_bits |= read_field(packed, bit, (int)(-bit & 7));
        }
    }
    return spare_bits;
}

/* The last rows go code by code, as a whole word would reach past the end of the matrix. */
TEMPLATE uint64_t move_all_rows(MixedRows m, int code_size, int per_field, bool to_stream) {
    const int64_t n_last = 8 / max_int64(m.codes.cols * code_size, 1) + 1;
    const int64_t n_first = can_gather_bits() ? max_int64(m.codes.rows - n_last, 0) : 0;
    const uint64_t spare_bits =
        move_mixed_rows(m, 0, n_first, code_size, per_field, true, to_stream);
    return spare_bits |
           move_mixed_rows(m, n_first, m.codes.rows, code_size, per_field, false, to_stream);
}

TEMPLATE uint64_t move_mixed(Matrix codes, const uint8_t *widths, MixedScratch scratch,
                             int64_t row_size, bool to_stream) {
    const MixedRows m = {codes, scratch.places, scratch.stream, row_size};
    const int per_field = codes_per_field(widths, codes);
    place_codes(widths, codes, per_field, scratch.places);
    if (codes.itemsize == 1) return move_all_rows(m, 1, FIELD_BYTES, to_stream);
    return per_field == 4 ? move_all_rows(m, 2, 4, to_stream) : move_all_rows(m, 2, 3, to_stream);
}

static void pack_mixed_rows(Matrix codes, const uint8_t *widths, MixedScratch scratch,
                            Matrix packed) {
    move_mixed(codes, widths, scratch, packed.cols, true);
    memcpy(packed.data, scratch.stream, packed.rows * packed.cols);
}

/* Returns false if a spare bit is set. */
static bool unpack_mixed_rows(Matrix packed, const uint8_t *widths, MixedScratch scratch,
                              Matrix codes) {
    memcpy(scratch.stream, packed.data, packed.rows * packed.cols);
    memset(scratch.stream + packed.rows * packed.cols, 0, STREAM_SLACK);
    return !move_mixed(codes, widths, scratch, packed.cols, false);
}
