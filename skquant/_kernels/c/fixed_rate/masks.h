/* Reads a group's part of a mask. */
#pragma once

#include "record.h"
#include "shuffles.h"

/* A bit for each position in a group. */
typedef struct {
    uint64_t words[2];
} GroupBits;

TEMPLATE uint32_t quarter_of(GroupBits bits, int quarter) {
    return (uint32_t)(bits.words[quarter / 2] >> 32 * (quarter % 2));
}

TEMPLATE GroupBits plane_bits(Mask mask, int plane, int64_t group) {
    const uint8_t *bytes = mask.planes + plane * mask.plane_size + group * (GROUP / 8);
    return (GroupBits){{get_word(bytes), get_word(bytes + 8)}};
}

/* The positions that hold any special value. */
static GroupBits find_holes(Mask mask, int64_t group) {
    GroupBits holes = {0};
    for (int plane = 0; plane < mask.count; plane++)
        for (int k = 0; k < 2; k++) holes.words[k] |= plane_bits(mask, plane, group).words[k];
    return holes;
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

TEMPLATE void restore_specials(Mask mask, int64_t row, int itemsize, void *group) {
    for (int plane = 0; plane < mask.count; plane++) {
        const GroupBits bits = plane_bits(mask, plane, row);
        if (bits.words[0] | bits.words[1]) put_where(bits, mask.values[plane], itemsize, group);
    }
}
