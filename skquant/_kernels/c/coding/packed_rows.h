/* Packs each row of codes into whole bytes. All the codes first become one stream, in a long
 * loop however short the rows are, and the stream is then cut into rows. */
#pragma once

#include "bit_stream.h"

/* A row is `n_full` fields of FIELD_BITS, and a last one. */
typedef struct {
    int64_t n_full;
    int last_bits, last_bytes;
} RowFields;

TEMPLATE RowFields row_fields(int64_t row_bits) {
    int64_t n_full = (row_bits - 1) / FIELD_BITS;
    int last_bits = (int)(row_bits - n_full * FIELD_BITS);
    return (RowFields){n_full, last_bits, (last_bits + 7) / 8};
}

/* The rows whose last field can be reached as a whole word, without leaving the matrix. */
TEMPLATE int64_t n_word_safe_rows(Matrix packed) {
    return max_int64(0, packed.rows - (8 + packed.cols - 1) / packed.cols);
}

/* What a word writes beyond its field, the next field overwrites. */
TEMPLATE void cut_row(const uint8_t *stream, int64_t bit, RowFields fields, int last_step,
                      uint8_t *row) {
    for (int64_t i = 0; i < fields.n_full; i++, bit += FIELD_BITS, row += FIELD_BYTES)
        store_bytes(row, 8, read_field(stream, bit, FIELD_BITS));
    store_bytes(row, last_step, read_field(stream, bit, fields.last_bits));
}

/* Returns the word that holds the row's last field, and so its spare bits. */
TEMPLATE uint64_t join_row(const uint8_t *row, RowFields fields, int last_step,
                           StreamWriter *writer) {
    for (int64_t i = 0; i < fields.n_full; i++, row += FIELD_BYTES)
        write_field(writer, load_bytes(row, 8) & low_bits(FIELD_BITS), FIELD_BITS);
    uint64_t last = load_bytes(row, last_step);
    write_field(writer, last & low_bits(fields.last_bits), fields.last_bits);
    return last;
}

TEMPLATE void cut_rows(const uint8_t *stream, RowFields fields, Matrix packed) {
    int64_t row_bits = fields.n_full * FIELD_BITS + fields.last_bits, n_bytes = packed.cols;
    int64_t n_rows = packed.rows, n_word_safe = n_word_safe_rows(packed), row = 0;
    uint8_t *out = packed.data;
    NO_UNROLL
    for (; row < n_word_safe; row++)
        cut_row(stream, row * row_bits, fields, 8, out + row * n_bytes);
    for (; row < n_rows; row++)
        cut_row(stream, row * row_bits, fields, fields.last_bytes, out + row * n_bytes);
}

TEMPLATE bool join_rows(Matrix packed, RowFields fields, uint8_t *stream) {
    int64_t n_rows = packed.rows, n_bytes = packed.cols, n_word_safe = n_word_safe_rows(packed),
            row = 0;
    const uint8_t *in = packed.data;
    StreamWriter writer = {stream};
    uint64_t last_words = 0;
    NO_UNROLL
    for (; row < n_word_safe; row++) last_words |= join_row(in + row * n_bytes, fields, 8, &writer);
    for (; row < n_rows; row++)
        last_words |= join_row(in + row * n_bytes, fields, fields.last_bytes, &writer);
    return !((last_words & low_bits(8 * fields.last_bytes)) >> fields.last_bits);
}

/* Rows of one field get a loop of their own, with no inner one. */
static void pack_rows(Matrix codes, int width, uint8_t *stream, Matrix packed) {
    RowFields fields = row_fields(codes.cols * width);
    write_stream(codes, width, stream);
    if (fields.last_bits % 8 == 0)
        memcpy(packed.data, stream, packed.rows * packed.cols);
    else if (fields.n_full == 0)
        cut_rows(stream, (RowFields){0, fields.last_bits, fields.last_bytes}, packed);
    else
        cut_rows(stream, fields, packed);
}

/* Returns false if a spare bit is set. */
static bool unpack_rows(Matrix packed, int width, uint8_t *stream, Matrix codes) {
    RowFields fields = row_fields(codes.cols * width);
    bool valid = true;
    if (fields.last_bits % 8 == 0)
        memcpy(stream, packed.data, packed.rows * packed.cols);
    else if (fields.n_full == 0)
        valid = join_rows(packed, (RowFields){0, fields.last_bits, fields.last_bytes}, stream);
    else
        valid = join_rows(packed, fields, stream);
    read_stream(stream, width, codes);
    return valid;
}
