/* HDF5 hands a filter its values in the dataset's byte order, which may be either. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

static inline bool is_host_big_endian(void) {
    const uint16_t one = 1;
    return *(const uint8_t *)&one == 0;
}

/* Reverses each run of `width` bytes. */
static inline void swap_bytes(uint8_t *bytes, size_t size, size_t width) {
    for (uint8_t *value = bytes; value < bytes + size; value += width)
        for (uint8_t *low = value, *high = value + width - 1; low < high; low++, high--) {
            const uint8_t byte = *low;
            *low = *high;
            *high = byte;
        }
}
