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

/* What the groups of one call share. */
typedef struct {
    Scheme scheme;
    const Frame *frame;
    Ordinary ordinary;
    bool keep_mean;
    Mask mask;
    Matrix values;
} Decoding;

/* Fills one row of the values with the group of that `number`, where the cursors of `own` stand. */
TEMPLATE void dequantize_group(Decoding d, const uint8_t *padded, uint64_t number, int64_t row,
                               GroupFrame *own) {
    ALIGNED float rotated[GROUP];
    const int header = unpack_header(padded), itemsize = d.values.itemsize;
    unpack_levels(padded, d.scheme, rotated);
    scale_blocks(unpack_indices(padded), header, d.scheme, rotated);
    hadamard(rotated);
    flip_signs(rotated, number);

    advance_frame(d.frame, own);
    const Placement placement = placement_of(header, d.frame, own);
    void *group = (char *)d.values.data + row * GROUP * itemsize;
    const bool clamped = place_group(rotated, placement, d.ordinary, itemsize, group);
    if (clamped && d.keep_mean && placement.exponent >= -1023) { /* or its inverse overflows */
        balance_group(rotated, placement, d.ordinary, find_holes(d.mask, row));
        place_group(rotated, placement, d.ordinary, itemsize, group);
    }
    if (d.ordinary.below < d.ordinary.above) leave_gap(d.ordinary, itemsize, group);
    restore_specials(d.mask, row, itemsize, group);
}

static void dequantize_groups(const uint8_t *records, uint64_t first_group, Scheme s,
                              const Frame *frame, Ordinary ordinary, bool keep_mean, Mask mask,
                              Matrix values) {
    const Decoding decoding = {s, frame, ordinary, keep_mean, mask, values};
    uint8_t padded[PADDED_RECORD] = {0};
    GroupFrame own;
    start_frame(frame, first_group, &own);
    for (int64_t g = 0; g < values.rows; g++) {
        memcpy(padded, records + g * record_size(s), record_size(s));
        dequantize_group(decoding, padded, first_group + g, g, &own);
    }
}

/* Records are copied some at a time, so that their cache misses overlap. */
enum { FETCHED_TOGETHER = 16 };

static void dequantize_listed(GroupList list, Scheme s, const Frame *frame, Ordinary ordinary,
                              bool keep_mean, Mask mask, Matrix values) {
    const Decoding decoding = {s, frame, ordinary, keep_mean, mask, values};
    uint8_t padded[FETCHED_TOGETHER][PADDED_RECORD] = {0};
    GroupFrame own;
    start_frame(frame, 0, &own);
    uint64_t following = 0;
    for (int64_t first = 0; first < values.rows; first += FETCHED_TOGETHER) {
        const int n = (int)min_int64(FETCHED_TOGETHER, values.rows - first);
        for (int k = 0; k < n; k++)
            memcpy(padded[k], list.data + list.starts[first + k], record_size(s));
        for (int k = 0; k < n; k++) {
            const uint64_t number = list.numbers[first + k];
            if (number != following) seek_frame(frame, number, &own);
            dequantize_group(decoding, padded[k], number, first + k, &own);
            following = number + 1;
        }
    }
}
