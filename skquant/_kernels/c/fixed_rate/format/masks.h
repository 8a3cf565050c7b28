/* Finds a group's holes and its padding, and fills the holes in. */
#pragma once

#include "lanes.h"
#include "record.h"

/* A bit for each position in a group. */
typedef struct {
    uint64_t words[2];
} GroupBits;

TEMPLATE uint32_t quarter_of(GroupBits bits, int quarter) {
    return (uint32_t)(bits.words[quarter / 2] >> 32 * (quarter % 2));
}

TEMPLATE GroupBits bitmap_of_group(Mask mask, int bitmap, int64_t row) {
    const uint8_t *bytes = mask.bitmaps + bitmap * mask.bitmap_size + row * (GROUP / 8);
    return (GroupBits){{get_word(bytes), get_word(bytes + 8)}};
}

/* Returns the positions of the group of that `number` that lie at or after `padding_start`. */
static GroupBits find_padding(uint64_t padding_start, uint64_t number) {
    GroupBits padding = {0};
    for (int k = 0; k < 2; k++) {
        const uint64_t first = number * GROUP + 64 * k;
        const uint64_t n_inside = padding_start > first ? padding_start - first : 0;
        if (n_inside < 64) padding.words[k] = UINT64_MAX << n_inside;
    }
    return padding;
}

static GroupBits add_holes(GroupBits bits, Mask mask, int64_t row) {
    for (int bitmap = 0; bitmap < mask.count; bitmap++)
        for (int k = 0; k < 2; k++) bits.words[k] |= bitmap_of_group(mask, bitmap, row).words[k];
    return bits;
}

TEMPLATE void put_where(GroupBits bits, double value, int itemsize, void *group) {
    for (int quarter = 0; quarter < 4; quarter++) {
        const uint32_t word = quarter_of(bits, quarter);
        if (itemsize == 4) {
            float *run = (float *)group + 32 * quarter;
            for (int i = 0; i < 32; i++) run[i] = word & BIT[i] ? (float)value : run[i];
        } else {
            double *run = (double *)group + 32 * quarter;
            for (int i = 0; i < 32; i++) run[i] = word & BIT[i] ? value : run[i];
        }
    }
}

TEMPLATE void fill_holes(Mask mask, int64_t row, int itemsize, void *group) {
    for (int bitmap = 0; bitmap < mask.count; bitmap++) {
        const GroupBits bits = bitmap_of_group(mask, bitmap, row);
        if (bits.words[0] | bits.words[1]) put_where(bits, mask.values[bitmap], itemsize, group);
    }
}
