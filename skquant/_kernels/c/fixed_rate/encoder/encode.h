/* Turns groups into records: finds the residuals, rotates them, chooses each block's scale, finds
 * the codes, and packs. */
#pragma once

#include "../../guide.h"
#include "../format/prefetch.h"
#include "../format/record.h"
#include "../format/rotation.h"
#include "block_scales.h"
#include "residuals.h"

/* Each step is taken for this many groups in turn, so that the processor can work on one while it
 * waits for another. The number changes only the speed. */
enum { GROUPS_AT_ONCE = 8 };

/* A group on its way to a record. */
typedef struct {
    ALIGNED float coefficients[GROUP];
    ALIGNED uint32_t error_rows[GROUP];
    float unit; /* the coefficients' root mean square, rounded as the head stores it */
    uint8_t indices[GROUP / SMALLEST_BLOCK];
    int head;
} Rotated;

/* Rotates in place, and returns the mean square. */
NOINLINE float rotate_group(float *restrict values, uint64_t group) {
    ALIGNED float squares[GROUP];
    flip_signs(values, group);
    hadamard(values);
    for (int i = 0; i < GROUP; i++) squares[i] = values[i] * values[i];
    return sum_of_floats(squares) / GROUP;
}

/* Sets the unit and the head, for coefficients that were divided by 2**exponent. */
TEMPLATE void set_head(Rotated *r, float mean_square, int exponent, int least_head) {
    /* Keeps three bits of the mantissa. */
    const uint32_t rounded = (bits_of(sqrtf(mean_square)) + (1 << 19)) >> 20;
    /* 127 is float32's bias, and 2**7 the gain of two transforms. */
    const int size = (int)rounded + 8 * (exponent - 127 - 7 + EXPONENT_BIAS);
    r->unit = mean_square > 0 ? float_of(rounded << 20) : 1;
    r->head = mean_square > 0 ? size | (least_head & USES_OFFSET) : least_head;
}

/* Most groups fit floats as they are. The others are first divided by a power of two. Returns
 * whether every value is ordinary. */
TEMPLATE bool centre_and_rotate(const void *x, int itemsize, uint64_t group,
                                const AffineMap *affine, const GroupAffine *local, Ordinary o,
                                Rotated *r) {
    Centring centring = centre_as_floats(x, itemsize, affine, local, o, r->coefficients);
    float mean_square = rotate_group(r->coefficients, group);
    int exponent = 0;
    if (!(mean_square > 0x1p-60f && mean_square < 0x1p80f)) {
        exponent = centre_at_any_size(x, itemsize, affine, local, o, &centring, r->coefficients);
        mean_square = rotate_group(r->coefficients, group);
    }
    set_head(r, mean_square, exponent, centring.least_head);
    return centring.is_clean;
}

/* The spline gives a magnitude's cell. Codes run from 0 up for the positive levels, and from -1
 * down for the others. */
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

NOINLINE void write_records(const Rotated *restrict groups, int n, Scheme s,
                            const Guide *restrict guide, uint8_t *restrict records) {
    ALIGNED int32_t codes[GROUP];
    for (const Rotated *r = groups; r < groups + n; r++, records += record_size(s)) {
        if (guide->n_terms <= 2)
            find_signed_codes(r, s, guide->terms, 2, codes);
        else
            find_signed_codes(r, s, guide->terms, GROUP_TERMS, codes);
        pack_record(r->head, r->indices, codes, s, records);
    }
}

/* Returns whether every value is ordinary. */
static bool quantize_groups(Matrix x, uint64_t first_group, Scheme s, const EncoderTables *tables,
                            const AffineMap *affine, Ordinary ordinary, uint8_t *records) {
    Rotated groups[GROUPS_AT_ONCE] = {0};
    GroupAffine local;
    start_affine(affine, first_group, &local);
    bool is_clean = true;
    for (int64_t first = 0; first < x.rows; first += GROUPS_AT_ONCE) {
        const int n = (int)min_int64(GROUPS_AT_ONCE, x.rows - first);
        for (int k = 0; k < n; k++) {
            const void *values = (const char *)x.data + (first + k) * GROUP * x.itemsize;
            prefetch_ahead_of_group(values, x.itemsize);
            advance_affine(affine, &local);
            is_clean &= centre_and_rotate(values, x.itemsize, first_group + first + k, affine,
                                          &local, ordinary, groups + k);
        }
        for (Rotated *r = groups; r < groups + n; r++)
            find_error_rows(r->coefficients, r->unit, s.index_bits, tables, r->error_rows);
        for (Rotated *r = groups; r < groups + n; r++)
            choose_scales(r->error_rows, &s, tables->errors, r->indices);
        write_records(groups, n, s, &tables->guide, records + first * record_size(s));
    }
    return is_clean;
}
