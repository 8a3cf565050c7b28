/* Codes of `width` bits, end to end from the least significant bit. A stream has STREAM_SLACK
 * bytes to spare after its end, so that it can be read and written a word at a time. */
#pragma once

#include "codes.h"
#include "coding.h"

TEMPLATE uint64_t little_endian(uint64_t word) {
#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
    return __builtin_bswap64(word);
#else
    return word;
#endif
}

TEMPLATE uint64_t load_bytes(const uint8_t *bytes, int64_t n) {
    uint64_t word = 0;
    memcpy(&word, bytes, n);
    return little_endian(word);
}

TEMPLATE void store_bytes(uint8_t *bytes, int64_t n, uint64_t word) {
    word = little_endian(word);
    memcpy(bytes, &word, n);
}

TEMPLATE uint64_t low_bits(int n) {
    return ((uint64_t)1 << n) - 1;
}

/* A field has at most this many bits, so that a word holds it at any offset within a byte. */
enum { FIELD_BYTES = 7, FIELD_BITS = 8 * FIELD_BYTES };

TEMPLATE uint64_t read_field(const uint8_t *stream, int64_t bit, int n_bits) {
    return load_bytes(stream + (bit >> 3), 8) >> (bit & 7) & low_bits(n_bits);
}

typedef struct {
    uint8_t *next;
    uint64_t pending;
    unsigned n_pending;
} StreamWriter;

TEMPLATE void write_field(StreamWriter *writer, uint64_t field, int n_bits) {
    writer->pending |= field << writer->n_pending;
    writer->n_pending += n_bits;
    store_bytes(writer->next, 8, writer->pending);
    writer->next += writer->n_pending / 8;
    writer->pending >>= writer->n_pending & ~7u;
    writer->n_pending %= 8;
}

#define EACH_16 0x0001000100010001u
#define EACH_32 0x0000000100000001u

/* From eight codes, a byte each, to 8 * width bits: neighbours close up in twos, fours, eights. */
TEMPLATE uint64_t close_up(uint64_t word, int width) {
    uint64_t one = EACH_16 * low_bits(width), two = EACH_32 * low_bits(2 * width);
    word = (word & one) | (word >> (8 - width) & one << width);
    word = (word & two) | (word >> (16 - 2 * width) & two << 2 * width);
    return (uint32_t)word | word >> 32 << 4 * width;
}

TEMPLATE uint64_t open_out(uint64_t word, int width) {
    uint64_t one = EACH_16 * low_bits(width), two = EACH_32 * low_bits(2 * width);
    word = (word & low_bits(4 * width)) | (word >> 4 * width & low_bits(4 * width)) << 32;
    word = (word & two) | (word << (16 - 2 * width) & two << 16);
    return (word & one) | (word << (8 - width) & one << 8);
}

/* Eight narrow codes take `width` bytes. */
static void write_octets(const uint8_t *restrict codes, int64_t n, int width,
                         uint8_t *restrict stream) {
    for (int64_t i = 0; i < n / 8; i++)
        store_bytes(stream + i * width, 8, close_up(load_bytes(codes + 8 * i, 8), width));
    store_bytes(stream + n / 8 * width, 8, close_up(load_bytes(codes + n / 8 * 8, n % 8), width));
}

static void read_octets(const uint8_t *restrict stream, int64_t n, int width,
                        uint8_t *restrict codes) {
    for (int64_t i = 0; i < n / 8; i++)
        store_bytes(codes + 8 * i, 8, open_out(load_bytes(stream + i * width, 8), width));
    store_bytes(codes + n / 8 * 8, n % 8, open_out(load_bytes(stream + n / 8 * width, 8), width));
}

/* One product moves the low bit of each byte to its place in the top byte. */
static void write_bits(const uint8_t *restrict codes, int64_t n_bytes, uint8_t *restrict stream) {
    NO_UNROLL
    for (int64_t i = 0; i < n_bytes; i++)
        stream[i] = (uint8_t)(load_bytes(codes + 8 * i, 8) * 0x0102040810204080u >> 56);
}

/* For a width that divides 8, the loops can work on bytes, and so on many more at once. */
TEMPLATE void write_bytes(const uint8_t *restrict codes, int64_t n_bytes, int width,
                          uint8_t *restrict stream) {
    for (int64_t i = 0; i < n_bytes; i++) {
        uint8_t byte = 0;
        for (int k = 0; k < 8 / width; k++)
            byte |= (uint8_t)(codes[8 / width * i + k] << k * width);
        stream[i] = byte;
    }
}

TEMPLATE void read_bytes(const uint8_t *restrict stream, int64_t n_bytes, int width,
                         uint8_t *restrict codes) {
    for (int64_t i = 0; i < n_bytes; i++)
        for (int k = 0; k < 8 / width; k++)
            codes[8 / width * i + k] = (uint8_t)(stream[i] >> k * width & ((1 << width) - 1));
}

/* Compilers interleave eight shifted copies, where one shuffle and a test of each bit will do. */
static void read_bits(const uint8_t *stream, int64_t n_bytes, uint8_t *codes) {
    int64_t at = 0;
#ifdef USES_AVX2
    const int64_t ones = 0x0101010101010101;
    const __m256i source_byte = _mm256_setr_epi64x(0, ones, 2 * ones, 3 * ones);
    const __m256i source_bit = _mm256_set1_epi64x((int64_t)0x8040201008040201);
    for (int32_t word; at + 4 <= n_bytes; at += 4) {
        memcpy(&word, stream + at, sizeof word);
        const __m256i bits =
            _mm256_and_si256(_mm256_shuffle_epi8(_mm256_set1_epi32(word), source_byte), source_bit);
        _mm256_storeu_si256((__m256i *)(codes + 8 * at),
                            _mm256_min_epu8(bits, _mm256_set1_epi8(1)));
    }
#endif
    read_bytes(stream + at, n_bytes - at, 1, codes + 8 * at);
}

/* How many of `n` narrow codes go through the loops on bytes. */
TEMPLATE int64_t n_bytewise(int64_t n, int width) {
    return width == 1 || width == 2 || width == 4 ? n / 8 * 8 : 0;
}

static void write_stream(Matrix codes, int width, uint8_t *stream) {
    int64_t n = codes.rows * codes.cols, done = n_bytewise(n, width), n_bytes = done * width / 8;
    if (codes.itemsize > 1) {
        StreamWriter writer = {stream};
        for (int64_t i = 0; i < n; i++)
            write_field(&writer, get_code(codes.data, codes.itemsize, i), width);
        return;
    }
    if (width == 1) write_bits(codes.data, n_bytes, stream);
    if (width == 2) write_bytes(codes.data, n_bytes, 2, stream);
    if (width == 4) write_bytes(codes.data, n_bytes, 4, stream);
    write_octets((const uint8_t *)codes.data + done, n - done, width, stream + n_bytes);
}

static void read_stream(const uint8_t *stream, int width, Matrix codes) {
    int64_t n = codes.rows * codes.cols, done = n_bytewise(n, width), n_bytes = done * width / 8;
    if (codes.itemsize > 1) {
        for (int64_t i = 0; i < n; i++)
            put_code(codes.data, codes.itemsize, i, (int32_t)read_field(stream, i * width, width));
        return;
    }
    if (width == 1) read_bits(stream, n_bytes, codes.data);
    if (width == 2) read_bytes(stream, n_bytes, 2, codes.data);
    if (width == 4) read_bytes(stream, n_bytes, 4, codes.data);
    read_octets(stream + n_bytes, n - done, width, (uint8_t *)codes.data + done);
}
