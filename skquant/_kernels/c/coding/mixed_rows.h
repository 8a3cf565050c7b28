/* Packed rows whose codes each have a width of their own, from 0 to 16 bits. A few neighbouring
 * codes are joined in one field, so that only the fields wait for each other. */
#pragma once

#include "bit_stream.h"

/* As many codes as are sure to fit a field. */
TEMPLATE int codes_per_field(int code_size) {
    return FIELD_BYTES / code_size;
}

static void place_codes(const uint8_t *widths, Matrix codes, CodePlace *places) {
    for (int64_t i = 0, start = 0; i < codes.cols; start += widths[i++]) {
        if (i % codes_per_field(codes.itemsize) == 0) start = 0;
        places[i] = (CodePlace){.factor = (uint64_t)1 << start,
                                .mask = (uint16_t)low_bits(widths[i]),
                                .start = (uint8_t)start,
                                .stop = (uint8_t)(start + widths[i])};
    }
}

TEMPLATE void write_codes(const char *codes, int code_size, int count, const CodePlace *places,
                          StreamWriter *writer) {
    uint64_t field = 0;
    for (int k = 0; k < count; k++) field |= get_code(codes, code_size, k) * places[k].factor;
    write_field(writer, field, places[count - 1].stop);
}

/* Returns the number of bits that the codes took. */
TEMPLATE int read_codes(const uint8_t *restrict row, int64_t bit, int count,
                        const CodePlace *restrict places, char *restrict codes, int code_size) {
    uint64_t field = load_bytes(row + (bit >> 3), 8) >> (bit & 7);
    for (int k = 0; k < count; k++)
        put_code(codes, code_size, k, (int32_t)(field >> places[k].start) & places[k].mask);
    return places[count - 1].stop;
}

TEMPLATE void write_mixed_rows(Matrix codes, int code_size, const CodePlace *places,
                               uint8_t *stream, int64_t row_size) {
    const int step = codes_per_field(code_size), n_left = (int)(codes.cols % step);
    const char *next = codes.data;
    for (int64_t row = 0; row < codes.rows; row++, next += n_left * code_size) {
        StreamWriter writer = {stream + row * row_size};
        int64_t i = 0;
        for (; i + step <= codes.cols; i += step, next += step * code_size)
            write_codes(next, code_size, step, places + i, &writer);
        if (n_left) write_codes(next, code_size, n_left, places + i, &writer);
    }
}

TEMPLATE bool read_mixed_rows(const uint8_t *stream, int64_t row_size, const CodePlace *places,
                              Matrix codes, int code_size) {
    const int step = codes_per_field(code_size), n_left = (int)(codes.cols % step);
    char *next = codes.data;
    uint64_t spare_bits = 0;
    for (int64_t row = 0; row < codes.rows; row++, stream += row_size, next += n_left * code_size) {
        int64_t i = 0, bit = 0;
        for (; i + step <= codes.cols; i += step, next += step * code_size)
            bit += read_codes(stream, bit, step, places + i, next, code_size);
        if (n_left) bit += read_codes(stream, bit, n_left, places + i, next, code_size);
        spare_bits |= read_field(stream, bit, (int)(-bit & 7));
    }
    return !spare_bits;
}

static void pack_mixed_rows(Matrix codes, const uint8_t *widths, MixedScratch scratch,
                            Matrix packed) {
    place_codes(widths, codes, scratch.places);
    if (codes.itemsize == 1)
        write_mixed_rows(codes, 1, scratch.places, scratch.stream, packed.cols);
    else
        write_mixed_rows(codes, 2, scratch.places, scratch.stream, packed.cols);
    memcpy(packed.data, scratch.stream, packed.rows * packed.cols);
}

/* Returns false if a spare bit is set. */
static bool unpack_mixed_rows(Matrix packed, const uint8_t *widths, MixedScratch scratch,
                              Matrix codes) {
    place_codes(widths, codes, scratch.places);
    memcpy(scratch.stream, packed.data, packed.rows * packed.cols);
    memset(scratch.stream + packed.rows * packed.cols, 0, STREAM_SLACK);
    return codes.itemsize == 1
               ? read_mixed_rows(scratch.stream, packed.cols, scratch.places, codes, 1)
               : read_mixed_rows(scratch.stream, packed.cols, scratch.places, codes, 2);
}
