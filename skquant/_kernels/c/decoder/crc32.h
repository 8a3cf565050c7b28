/* The CRC-32 of zlib, eight bytes at a time. Its tables take a few microseconds to fill, so each
 * caller fills its own, and the library needs no state. */
#pragma once

#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint32_t tables[8][256]; /* the remainder of a byte that has 0 to 7 zero bytes after it */
} Crc32;

static inline void start_crc32(Crc32 *crc) {
    const uint32_t polynomial = 0xEDB88320;
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t remainder = byte;
        for (int bit = 0; bit < 8; bit++) remainder = remainder >> 1 ^ (remainder & 1) * polynomial;
        crc->tables[0][byte] = remainder;
    }
    for (int k = 1; k < 8; k++)
        for (int byte = 0; byte < 256; byte++) {
            const uint32_t shorter = crc->tables[k - 1][byte];
            crc->tables[k][byte] = shorter >> 8 ^ crc->tables[0][shorter & 0xFF];
        }
}

static inline uint32_t crc32_of(const Crc32 *crc, const uint8_t *bytes, size_t size) {
    const uint32_t(*t)[256] = crc->tables;
    uint32_t r = 0xFFFFFFFF; /* the remainder so far */
    for (; size >= 8; bytes += 8, size -= 8)
        r = t[0][bytes[7]] ^ t[1][bytes[6]] ^ t[2][bytes[5]] ^ t[3][bytes[4]] ^
            t[4][bytes[3] ^ r >> 24] ^ t[5][bytes[2] ^ (r >> 16 & 0xFF)] ^
            t[6][bytes[1] ^ (r >> 8 & 0xFF)] ^ t[7][bytes[0] ^ (r & 0xFF)];
    for (; size; bytes++, size--) r = r >> 8 ^ t[0][*bytes ^ (r & 0xFF)];
    return ~r;
}
