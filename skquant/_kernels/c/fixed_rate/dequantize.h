/* Records to groups: unpack, scale the blocks, rotate back, and restore the size and offset. */
#pragma once

#include "masks.h"
#include "place.h"
#include "record.h"
#include "rotation.h"

/* By each block's own scale, and by the mantissa of the group's. */
TEMPLATE void scale_blocks(uint64_t indices, int header, Scheme s, float *coefficients) {
    const uint64_t index_mask = (1 << s.index_bits) - 1;
    for (int at = 0; at < GROUP; at += s.block_size, indices >>= s.index_bits) {
        const float scale = s.scales[indices & index_mask] * (1 + (header & 7) / 8.0f);
        for (float *run = coefficients + at; run < coefficients + at + s.block_size;
             run += SMALLEST_BLOCK) {
            NO_UNROLL
            for (int i = 0; i < SMALLEST_BLOCK; i++) run[i] *= scale;
        }
    }
}

static void dequantize_groups(const uint8_t *records, uint64_t first_group, Scheme s,
                              const Frame *frame, Ordinary ordinary, bool keep_mean, Mask mask,
                              Matrix values) {
    ALIGNED float rotated[GROUP];
    uint8_t padded[PADDED_RECORD] = {0};
    GroupFrame own;
    start_frame(frame, first_group, &own);
    for (int64_t g = 0; g < values.rows; g++) {
        memcpy(padded, records + g * record_size(s), record_size(s));
        const int header = unpack_header(padded);
        unpack_levels(padded, s, rotated);
        scale_blocks(unpack_indices(padded), header, s, rotated);
        hadamard(rotated);
        flip_signs(rotated, first_group + g);

        advance_frame(frame, &own);
        const Placement placement = placement_of(header, frame, &own);
        void *group = (char *)values.data + g * GROUP * values.itemsize;
        const bool clamped = place_group(rotated, placement, ordinary, values.itemsize, group);
        if (clamped && keep_mean && placement.exponent >= -1023) { /* or its inverse overflows */
            balance_group(rotated, placement, ordinary, find_holes(mask, g));
            place_group(rotated, placement, ordinary, values.itemsize, group);
        }
        if (ordinary.below < ordinary.above) leave_gap(ordinary, values.itemsize, group);
        restore_specials(mask, g, values.itemsize, group);
    }
}
