/* Records to groups: unpack, scale the blocks, rotate back, and restore the size and offset. */
#pragma once

#include "masks.h"
#include "place.h"
#include "record.h"
#include "rotation.h"

/* Each code's level, times its block's own scale and the mantissa of the group's. */
TEMPLATE void unpack_coefficients(const uint8_t *restrict padded, Scheme s, int bits,
                                  float *restrict coefficients) {
    const uint8_t *packed = padded + record_size(s) - 16 * bits;
    const float mantissa = 1 + (unpack_header(padded) & 7) / 8.0f;
    uint64_t indices = unpack_indices(padded);
    for (int at = 0; at < GROUP; indices >>= s.index_bits) {
        const float scale = s.scales[indices & ((1 << s.index_bits) - 1)] * mantissa;
        for (const int end = at + s.block_size; at < end; at += SMALLEST_BLOCK, packed += 2 * bits)
            unpack_levels(packed, bits, s.levels, scale, coefficients + at);
    }
}

APART void rotate_back(const uint8_t *restrict padded, const Scheme *s, uint64_t group,
                       float *restrict rotated) {
    if (s->bits == 4)
        unpack_coefficients(padded, *s, 4, rotated);
    else
        unpack_coefficients(padded, *s, s->bits, rotated);
    hadamard(rotated);
    flip_signs(rotated, group);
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
TEMPLATE void dequantize_group(const Decoding *d, const uint8_t *padded, uint64_t number,
                               int64_t row, GroupFrame *own) {
    ALIGNED float rotated[GROUP];
    const int header = unpack_header(padded), itemsize = d->values.itemsize;
    rotate_back(padded, &d->scheme, number, rotated);
    advance_frame(d->frame, own);
    const Placement placement = placement_of(header, d->frame, own);
    void *group = (char *)d->values.data + row * GROUP * itemsize;
    const bool clamped = place_group(rotated, &placement, &d->ordinary, itemsize, group);
    if (clamped && d->keep_mean && placement.exponent >= -1023) { /* or its inverse overflows */
        balance_group(rotated, &placement, &d->ordinary, find_holes(d->mask, row));
        place_group(rotated, &placement, &d->ordinary, itemsize, group);
    }
    if (d->ordinary.below < d->ordinary.above) leave_gap(&d->ordinary, itemsize, group);
    restore_specials(d->mask, row, itemsize, group);
}

static void dequantize_groups(const uint8_t *records, uint64_t first_group, Scheme s,
                              const Frame *frame, Ordinary ordinary, bool keep_mean, Mask mask,
                              Matrix values) {
    const Decoding decoding = {s, frame, ordinary, keep_mean, mask, values};
    uint8_t padded[PADDED_RECORD] = {0};
    GroupFrame own;
    start_frame(frame, first_group, &own);
    for (int64_t g = 0; g < values.rows; g++) {
        const uint8_t *record = records + g * record_size(s); /* the next one pads it */
        if (g == values.rows - 1) record = memcpy(padded, record, record_size(s));
        dequantize_group(&decoding, record, first_group + g, g, &own);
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
            dequantize_group(&decoding, padded[k], number, first + k, &own);
            following = number + 1;
        }
    }
}
