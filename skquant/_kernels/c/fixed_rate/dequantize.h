/* Records to groups: unpack, scale the blocks, rotate back, and restore the size and offset. */
#pragma once

#include "masks.h"
#include "ordinary.h"
#include "place.h"
#include "record.h"
#include "rotation.h"

/* For each run of SMALLEST_BLOCK: its block's own scale, times the mantissa of the group's. */
TEMPLATE void unpack_scales(const uint8_t *padded, const float *table, int block_size,
                            int index_bits, float *scales) {
    const float mantissa = 1 + (unpack_header(padded) & 7) / 8.0f;
    uint64_t indices = unpack_indices(padded);
    UNROLL
    for (int at = 0; at < GROUP; at += SMALLEST_BLOCK) {
        if (at && !(at & (block_size - 1))) indices >>= index_bits;
        scales[at / SMALLEST_BLOCK] = table[indices & ((1 << index_bits) - 1)] * mantissa;
    }
}

APART void rotate_back(const uint8_t *restrict padded, const Scheme *s, const SmallTable *small,
                       uint64_t group, float *restrict rotated) {
    float scales[GROUP / SMALLEST_BLOCK];
    if (s->index_bits == 4 && s->block_size == 32) /* the default */
        unpack_scales(padded, s->scales, 32, 4, scales);
    else
        unpack_scales(padded, s->scales, s->block_size, s->index_bits, scales);
    unpack_levels(padded, *s, small, scales, rotated);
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
    SmallTable small_levels;
    bool was_clamped; /* the last group */
} Decoding;

static Decoding start_decoding(Scheme s, const Frame *frame, Ordinary ordinary, bool keep_mean,
                               Mask mask, Matrix values) {
    Decoding d = {s, frame, ordinary, keep_mean, mask, values};
    if (s.bits == 4) d.small_levels = small_table(s.levels);
    return d;
}

/* Fills one row of the values with the group of that `number`, where the cursors of `own` stand. */
TEMPLATE void dequantize_group(Decoding *d, const uint8_t *padded, uint64_t number, int64_t row,
                               GroupFrame *own) {
    ALIGNED float rotated[GROUP];
    const int header = unpack_header(padded), itemsize = d->values.itemsize;
    rotate_back(padded, &d->scheme, &d->small_levels, number, rotated);
    advance_frame(d->frame, own);
    const Placement placement = placement_of(header, d->frame, own);
    void *group = (char *)d->values.data + row * GROUP * itemsize;
    for (int at = 0; at < GROUP * itemsize; at += 64) fetch_ahead((const char *)group + at);
    /* Below that exponent, the inverse of the group's size overflows. */
    const bool may_balance = d->keep_mean && placement.exponent >= -1023;
    /* Where one group is clamped the next tends to be, and its first values often show it. */
    d->was_clamped = (d->was_clamped && may_balance &&
                      place_first(rotated, &placement, &d->ordinary, itemsize, group)) ||
                     place_group(rotated, &placement, &d->ordinary, itemsize, group);
    if (d->was_clamped && may_balance) {
        balance_group(rotated, &placement, &d->ordinary, find_holes(d->mask, row));
        place_group(rotated, &placement, &d->ordinary, itemsize, group);
    }
    if (d->ordinary.below < d->ordinary.above) leave_gap(&d->ordinary, itemsize, group);
    restore_specials(d->mask, row, itemsize, group);
}

static void dequantize_groups(const uint8_t *records, uint64_t first_group, Scheme s,
                              const Frame *frame, Ordinary ordinary, bool keep_mean, Mask mask,
                              Matrix values) {
    Decoding decoding = start_decoding(s, frame, ordinary, keep_mean, mask, values);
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
    Decoding decoding = start_decoding(s, frame, ordinary, keep_mean, mask, values);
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
