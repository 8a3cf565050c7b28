/* Turns records into groups of values, by the steps of "Decoding a group" in docs/format.md. */
#pragma once

#include "balance.h"
#include "masks.h"
#include "place.h"
#include "prefetch.h"
#include "record.h"
#include "rotation.h"

/* Gives each run of SMALLEST_BLOCK its block's scale, times the mantissa in the record's head. */
TEMPLATE void unpack_scales(const uint8_t *padded, const float *table, int block_size,
                            int index_bits, float *scales) {
    const float mantissa = 1 + (unpack_head(padded) & 7) / 8.0f;
    uint64_t indices = unpack_indices(padded);
    UNROLL
    for (int at = 0; at < GROUP; at += SMALLEST_BLOCK) {
        if (at && !(at & (block_size - 1))) indices >>= index_bits;
        scales[at / SMALLEST_BLOCK] = table[indices & ((1 << index_bits) - 1)] * mantissa;
    }
}

/* Steps 1 to 3: looks up the coefficients, and undoes the rotation. */
NOINLINE void rotate_back(const uint8_t *restrict padded, const Scheme *s, const SmallTable *small,
                          uint64_t group, float *restrict residuals) {
    float scales[GROUP / SMALLEST_BLOCK];
    if (s->index_bits == 4 && s->block_size == 32) /* The default gets a loop with constants. */
        unpack_scales(padded, s->scales, 32, 4, scales);
    else
        unpack_scales(padded, s->scales, s->block_size, s->index_bits, scales);
    unpack_levels(padded, *s, small, scales, residuals);
    hadamard(residuals);
    flip_signs(residuals, group);
}

/* What the groups of one call share, and what each leaves for the next. */
typedef struct {
    Decoding decoding;
    Mask mask;
    Matrix values;
    SmallTable small_levels;
    bool last_was_clamped;
} GroupDecoder;

static GroupDecoder start_decoding(const Decoding *decoding, Mask mask, Matrix values) {
    GroupDecoder d = {*decoding, mask, values};
    if (decoding->scheme.bits == 4) d.small_levels = small_table(decoding->scheme.levels);
    return d;
}

/* Fills one row of the values with the group of that `number`, at which `local` must stand. */
TEMPLATE void dequantize_group(GroupDecoder *d, const uint8_t *padded, uint64_t number, int64_t row,
                               GroupAffine *local) {
    const Decoding *decoding = &d->decoding;
    const Ordinary *o = &decoding->ordinary;
    const int itemsize = d->values.itemsize;
    ALIGNED float residuals[GROUP];
    rotate_back(padded, &decoding->scheme, &d->small_levels, number, residuals);
    advance_affine(&decoding->affine, local);
    const Placement placement = placement_of(unpack_head(padded), &decoding->affine, local);
    void *group = (char *)d->values.data + row * GROUP * itemsize;
    prefetch_ahead_of_group(group, itemsize);

    /* Below that exponent, the inverse of the group's power of two overflows. */
    const bool may_balance = decoding->balances && placement.exponent >= -1023;
    /* A clamped group is placed again after balancing, so its first placing is wasted. Where one
     * group is clamped the next tends to be, and its first few values often show that. */
    d->last_was_clamped = (d->last_was_clamped && may_balance &&
                           place_first(residuals, &placement, o, itemsize, group)) ||
                          place_group(residuals, &placement, o, itemsize, group);
    if (d->last_was_clamped && may_balance) {
        const GroupBits padding = find_padding(decoding->padding_start, number);
        balance_group(residuals, &placement, o, add_holes(padding, d->mask, row));
        place_group(residuals, &placement, o, itemsize, group);
    }
    if (o->below < o->above) avoid_marker(o, itemsize, group);
    fill_holes(d->mask, row, itemsize, group);
}

/* Decodes consecutive records, into a row of `values` each. Those are floats or doubles. */
static void dequantize_groups(const uint8_t *records, uint64_t first_group,
                              const Decoding *decoding, Mask mask, Matrix values) {
    GroupDecoder decoder = start_decoding(decoding, mask, values);
    const int size = record_size(decoding->scheme);
    uint8_t padded[PADDED_RECORD] = {0};
    GroupAffine local;
    start_affine(&decoding->affine, first_group, &local);
    for (int64_t g = 0; g < values.rows; g++) {
        /* Reading may run past a record's end, into the next one. So the last one is copied. */
        const uint8_t *record = records + g * size;
        if (g == values.rows - 1) record = memcpy(padded, record, size);
        dequantize_group(&decoder, record, first_group + g, g, &local);
    }
}

/* Scattered records are copied this many at a time, so that their cache misses overlap. The number
 * changes only the speed. */
enum { FETCHED_TOGETHER = 16 };

/* Decodes the listed records, into a row of `values` each. */
static inline void dequantize_listed(GroupList list, const Decoding *decoding, Mask mask,
                                     Matrix values) {
    GroupDecoder decoder = start_decoding(decoding, mask, values);
    uint8_t padded[FETCHED_TOGETHER][PADDED_RECORD] = {0};
    GroupAffine local;
    start_affine(&decoding->affine, 0, &local);
    uint64_t following = 0;
    for (int64_t first = 0; first < values.rows; first += FETCHED_TOGETHER) {
        const int n = (int)min_int64(FETCHED_TOGETHER, values.rows - first);
        for (int k = 0; k < n; k++)
            memcpy(padded[k], list.data + list.starts[first + k], record_size(decoding->scheme));
        for (int k = 0; k < n; k++) {
            const uint64_t number = list.numbers[first + k];
            if (number != following) seek_affine(&decoding->affine, number, &local);
            dequantize_group(&decoder, padded[k], number, first + k, &local);
            following = number + 1;
        }
    }
}
