/* Decoding by look-up, for any codebook: mean + scale * level. */
#pragma once

#include "codes.h"
#include "decode_bytes.h"
#include "table_lanes.h"

enum { LOOK_UPS = 8 };

/* With the look-ups in a loop of their own, compilers load levels straight into a vector. */
TEMPLATE void look_up_some(const void *restrict codes, int code_size, int64_t first, int count,
                           const TableLanes *restrict lanes, const double *restrict shared_table,
                           void *restrict values, int itemsize, double largest) {
    double levels[LOOK_UPS];
    for (int k = 0; k < count; k++) {
        const double *table = shared_table ? shared_table : lanes->table[first + k];
        levels[k] = table[get_code(codes, code_size, first + k)];
    }
    NO_UNROLL
    for (int k = 0; k < count; k++) {
        int64_t i = first + k;
        put_value(values, itemsize, i, lanes->mean[i] + lanes->scale[i] * levels[k], largest);
    }
}

/* A shared table has its own loop, which loads no table pointers. The lanes serve any table. */
TEMPLATE void look_up_all(const void *codes, int code_size, int64_t n, const TableLanes *lanes,
                          const double *shared_table, void *values, int itemsize, double largest) {
    int64_t i = 0;
    if (shared_table)
        for (; i + LOOK_UPS <= n; i += LOOK_UPS)
            look_up_some(codes, code_size, i, LOOK_UPS, lanes, shared_table, values, itemsize,
                         largest);
    for (; i + LOOK_UPS <= n; i += LOOK_UPS)
        look_up_some(codes, code_size, i, LOOK_UPS, lanes, NULL, values, itemsize, largest);
    for (; i < n; i++) look_up_some(codes, code_size, i, 1, lanes, NULL, values, itemsize, largest);
}

typedef struct {
    TableLanes lanes;
    FewLevels few;
    Features f;
    bool use_byte_loops;
    int code_size, itemsize;
    double largest;
    int64_t step; /* from a batch to the next */
} Decoder;

/* For values of the same type as `like`. */
static void start_decoder(Matrix codes, Features f, Matrix like, Decoder *d) {
    d->f = f, d->code_size = codes.itemsize, d->itemsize = like.itemsize, d->largest = like.largest;
    d->use_byte_loops = can_decode_bytes(codes, f, like.largest);
    if (d->use_byte_loops && f.table_length <= FEW_LEVELS)
        list_few_levels(f.table, f.table_length, &d->few);
}

static void enter_strip(Decoder *d, Strip strip) {
    prepare_table_lanes(d->f, strip, &d->lanes);
    d->step = strip.step;
}

TEMPLATE bool any_code_beyond(const Decoder *d, const void *codes, int code_size, int64_t n) {
    if (d->f.spans) {
        int32_t beyond = 0;
        for (int64_t i = 0; i < n; i++)
            beyond |= get_code(codes, code_size, i) >= (uint32_t)d->lanes.length[i];
        return beyond;
    }
    const bool may_be_beyond = code_size > 1 || d->f.table_length < 256;
    return may_be_beyond && largest_code(codes, code_size, n) >= (uint32_t)d->f.table_length;
}

TEMPLATE bool decode_batch_as(const Decoder *d, const void *codes, int code_size, int64_t n,
                              void *values, int itemsize) {
    const Features f = d->f;
    if (any_code_beyond(d, codes, code_size, n)) return false;
    if (code_size > 1 || !d->use_byte_loops)
        look_up_all(codes, code_size, n, &d->lanes, shares_table(f) ? f.table : NULL, values,
                    itemsize, d->largest);
    else if (f.table_length <= FEW_LEVELS)
        decode_bytes(codes, n, &d->lanes, f.table, &d->few, values, itemsize, d->step);
    else
        decode_bytes(codes, n, &d->lanes, f.table, NULL, values, itemsize, d->step);
    return true;
}

TEMPLATE bool decode_batch_to(const Decoder *d, const void *codes, int64_t n, void *values,
                              int itemsize) {
    if (d->code_size == 1) return decode_batch_as(d, codes, 1, n, values, itemsize);
    if (d->code_size == 2) return decode_batch_as(d, codes, 2, n, values, itemsize);
    return decode_batch_as(d, codes, 4, n, values, itemsize);
}

/* False at a code that has no level. */
NOINLINE bool decode_batch(const Decoder *restrict d, const void *restrict codes, int64_t n,
                           void *restrict values) {
    return d->itemsize == 4 ? decode_batch_to(d, codes, n, values, 4)
                            : decode_batch_to(d, codes, n, values, 8);
}

static bool decode(Matrix codes, Features f, Matrix values) {
    Decoder decoder;
    start_decoder(codes, f, values, &decoder);
    for (Strip strip = {0}; next_strip(codes, f.in_rows, &strip);) {
        enter_strip(&decoder, strip);
        for (Batch batch = first_batch(strip); batch.n > 0; batch = next_batch(strip, batch))
            if (!decode_batch(&decoder, batch_data(codes, batch), batch.n,
                              batch_data(values, batch)))
                return false;
    }
    return true;
}
