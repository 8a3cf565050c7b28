/* Groups to records: centre, rotate, choose the blocks' scales, find the codes, and pack. */
#pragma once

#include "../guide.h"
#include "centre.h"
#include "powers.h"
#include "record.h"
#include "rotation.h"
#include "scales.h"

/* Each step is taken for this many groups in turn, so that one's waits overlap another's work. */
enum { GROUPS_AT_ONCE = 8, MOST_BLOCKS = GROUP / SMALLEST_BLOCK };

typedef struct {
    ALIGNED float coefficients[GROUP];
    ALIGNED uint32_t error_rows[GROUP];
    float unit; /* near the coefficients' root mean square */
    uint8_t indices[MOST_BLOCKS];
    int header;
} Rotated;

/* In place. Returns the mean square. */
APART float rotate_group(float *restrict values, uint64_t group) {
    ALIGNED float squares[GROUP];
    flip_signs(values, group);
    hadamard(values);
    for (int i = 0; i < GROUP; i++) squares[i] = values[i] * values[i];
    return sum_of_floats(squares) / GROUP;
}

/* For coefficients in units of 2**exponent. */
TEMPLATE void set_size(Rotated *r, float mean_square, int exponent, int least_header) {
    /* Keeps three bits of the mantissa. */
    const uint32_t rounded = (bits_of(sqrtf(mean_square)) + (1 << 19)) >> 20;
    /* 127 is float32's bias, and 2**7 the gain of two transforms. */
    const int size = (int)rounded + 8 * (exponent - 127 - 7 + EXPONENT_BIAS);
    r->unit = mean_square > 0 ? float_of(rounded << 20) : 1;
    r->header = mean_square > 0 ? size | (least_header & USES_OFFSET) : least_header;
}

/* Most groups fit floats as they are. The others are first divided by a power of two. Returns
 * whether every value is ordinary. */
TEMPLATE bool centre_and_rotate(const void *x, int itemsize, uint64_t group, const Frame *frame,
                                const GroupFrame *own, Ordinary o, Rotated *r) {
    Centring centring = centre_as_floats(x, itemsize, frame, own, o, r->coefficients);
    float mean_square = rotate_group(r->coefficients, group);
    int exponent = 0;
    if (!(mean_square > 0x1p-60f && mean_square < 0x1p80f)) {
        exponent = centre_at_any_size(x, itemsize, frame, own, o, &centring, r->coefficients);
        mean_square = rotate_group(r->coefficients, group);
    }
    set_size(r, mean_square, exponent, centring.least_header);
    return centring.is_clean;
}

/* Counted from the middle: from 0 up for the positive levels, and from -1 down for the others. */
TEMPLATE void find_signed_codes(const Rotated *restrict r, Scheme s, const Term *restrict terms,
                                int n_terms, int32_t *restrict codes) {
    const int32_t largest = (1 << (s.bits - 1)) - 1;
    for (int block = 0, at = 0; at < GROUP; block++) {
        const float inverse = 1 / (r->unit * s.scales[r->indices[block]]);
        for (const int end = at + s.block_size; at < end; at += SMALLEST_BLOCK) {
            const float *run = r->coefficients + at;
            NO_UNROLL
            for (int i = 0; i < SMALLEST_BLOCK; i++) {
                const float position = spline_at(fabsf(run[i]) * inverse, terms, n_terms, false);
                (codes + at)[i] = min_int32((int32_t)position, largest) ^ -(run[i] < 0);
            }
        }
    }
}

APART void write_records(const Rotated *restrict groups, int n, Scheme s,
                         const Guide *restrict guide, uint8_t *restrict records) {
    ALIGNED int32_t codes[GROUP];
    for (const Rotated *r = groups; r < groups + n; r++, records += record_size(s)) {
        if (guide->n_terms <= 2)
            find_signed_codes(r, s, guide->terms, 2, codes);
        else
            find_signed_codes(r, s, guide->terms, GROUP_TERMS, codes);
        pack_record(r->header, r->indices, codes, s, records);
    }
}

/* Returns whether every value is ordinary. */
static bool quantize_groups(Matrix x, uint64_t first_group, Scheme s, const Search *search,
                            const Frame *frame, Ordinary ordinary, uint8_t *records) {
    Rotated groups[GROUPS_AT_ONCE] = {0};
    GroupFrame own;
    start_frame(frame, first_group, &own);
    bool is_clean = true;
    for (int64_t first = 0; first < x.rows; first += GROUPS_AT_ONCE) {
        const int n = (int)min_int64(GROUPS_AT_ONCE, x.rows - first);
        for (int k = 0; k < n; k++) {
            const void *values = (const char *)x.data + (first + k) * GROUP * x.itemsize;
            for (int at = 0; at < GROUP * x.itemsize; at += 64)
                fetch_ahead((const char *)values + at);
            advance_frame(frame, &own);
            is_clean &= centre_and_rotate(values, x.itemsize, first_group + first + k, frame, &own,
                                          ordinary, groups + k);
        }
        for (Rotated *r = groups; r < groups + n; r++)
            find_error_rows(r->coefficients, r->unit, s.index_bits, search, r->error_rows);
        for (Rotated *r = groups; r < groups + n; r++)
            choose_scales(r->error_rows, &s, search->errors, r->indices);
        write_records(groups, n, s, &search->guide, records + first * record_size(s));
    }
    return is_clean;
}
