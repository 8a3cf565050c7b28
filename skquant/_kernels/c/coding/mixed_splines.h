/* Encoding by spline where features have different codebooks. Each lane then carries its spline's
 * terms, so the order of the features does not matter. */
#pragma once

#include <stdlib.h>

#include "spline.h"

/* A lane has some twenty parameters, so fewer than BATCH fit in a first-level cache of 32 KB. Of
 * 128, 192 and 256 lanes, this was the fastest for codes of 12 bits, and near it for 8. */
enum { MIXED_LANES = 192 };

typedef struct {
    ALIGNED float end[MIXED_LANES], p[MIXED_LANES], q[MIXED_LANES];
} TermLanes;

/* What a strip uses lies close together, or parts of it would evict each other from the cache. */
typedef struct {
    SplineLanes standardising;
    /* These four come from each lane's `FixedPoint`. */
    float offset[MIXED_LANES];
    int32_t fraction_bits[MIXED_LANES], fraction_mask[MIXED_LANES], last_doubtful[MIXED_LANES];
    TermLanes terms[MAX_TERMS];
    int n_terms;
} MixedLanes;

/* All lanes report in this one format: the code, and then a bit that is 0 near a boundary. */
static const FixedPoint CODE_AND_CERTAINTY = {
    .fraction_bits = 1, .code_mask = 0xFFFF, .fraction_mask = 1, .doubtful_below = 1};

enum { MANTISSA_MASK = (1 << 23) - 1 };

/* The fewest terms that serve a strip and have an unrolled loop. Spare terms are zero. */
static int unrolled_terms(Guides guides, Strip strip) {
    int n_terms = 2;
    for (int i = 0; i < strip.n_features; i++)
        n_terms = max_int32(n_terms, guides.all[guides.chosen[strip.feature + i]].n_terms);
    return n_terms <= 8 ? n_terms + n_terms % 2 : MAX_TERMS;
}

static void prepare_mixed_lanes(Features f, Guides guides, Strip strip, int itemsize,
                                MixedLanes *lanes) {
    const int n_terms = lanes->n_terms = unrolled_terms(guides, strip);
    prepare_spline_lanes(f, strip, itemsize, &lanes->standardising);
    for (int i = 0; i < strip.n_features; i++) {
        const Guide *guide = guides.all + guides.chosen[strip.feature + i];
        FixedPoint fixed = fixed_point(table_of(f, strip.feature + i).length + 1, guide->margin);
        lanes->offset[i] = fixed.offset;
        lanes->fraction_bits[i] = fixed.fraction_bits;
        lanes->fraction_mask[i] = fixed.fraction_mask;
        lanes->last_doubtful[i] = fixed.doubtful_below - 1;
        for (int k = 0; k < n_terms; k++) {
            lanes->terms[k].end[i] = guide->terms[k].end;
            lanes->terms[k].p[i] = guide->terms[k].p;
            lanes->terms[k].q[i] = guide->terms[k].q;
        }
    }
    repeat_lanes(lanes->offset, sizeof(float), strip);
    repeat_lanes(lanes->fraction_bits, sizeof(int32_t), strip);
    repeat_lanes(lanes->fraction_mask, sizeof(int32_t), strip);
    repeat_lanes(lanes->last_doubtful, sizeof(int32_t), strip);
    for (int k = 0; k < n_terms; k++) {
        repeat_lanes(lanes->terms[k].end, sizeof(float), strip);
        repeat_lanes(lanes->terms[k].p, sizeof(float), strip);
        repeat_lanes(lanes->terms[k].q, sizeof(float), strip);
    }
}

/* As `estimate_positions`. In one loop, each lane's chain of steps would be too long for the
 * processor to overlap with its neighbours'. */
TEMPLATE int estimate_mixed(const void *restrict x, int itemsize, int64_t n,
                            const MixedLanes *restrict lanes, int n_terms,
                            uint32_t *restrict positions) {
    uint32_t all_certain = 1;
    int32_t largest = 0;
    for (int64_t i = 0; i < n; i++) {
        Term terms[MAX_TERMS];
        UNROLL
        for (int k = 0; k < n_terms; k++)
            terms[k] = (Term){lanes->terms[k].end[i], lanes->terms[k].p[i], lanes->terms[k].q[i]};
        float z = estimate_z(x, itemsize, &lanes->standardising, i), a = fabsf(z);
        float cells = spline_at(a, terms, n_terms, true) * copysignf(1, z);
        positions[i] = bits_of(cells + lanes->offset[i]);
        largest = max_int32(largest, (int32_t)bits_of(a));
    }
    for (int64_t i = 0; i < n; i++) {
        int32_t position = (int32_t)(positions[i] & MANTISSA_MASK);
        int32_t fraction = position & lanes->fraction_mask[i];
        uint32_t is_certain = (uint32_t)(lanes->last_doubtful[i] - fraction) >> 31;
        positions[i] = (uint32_t)(2 * (position >> lanes->fraction_bits[i])) + is_certain;
        all_certain &= positions[i];
    }
    return !all_certain * NEAR_BOUNDARY | ((uint32_t)largest > bits_of(FLT_MAX)) * NOT_FINITE;
}

TEMPLATE int estimate_mixed_unrolled(const void *x, int itemsize, int64_t n,
                                     const MixedLanes *lanes, uint32_t *positions) {
    if (lanes->n_terms == 2) return estimate_mixed(x, itemsize, n, lanes, 2, positions);
    if (lanes->n_terms == 4) return estimate_mixed(x, itemsize, n, lanes, 4, positions);
    if (lanes->n_terms == 6) return estimate_mixed(x, itemsize, n, lanes, 6, positions);
    if (lanes->n_terms == 8) return estimate_mixed(x, itemsize, n, lanes, 8, positions);
    return estimate_mixed(x, itemsize, n, lanes, MAX_TERMS, positions);
}

NOINLINE int estimate_mixed_batch(const void *restrict x, int itemsize, int64_t n,
                                  const MixedLanes *restrict lanes, uint32_t *restrict positions) {
    return itemsize == 4 ? estimate_mixed_unrolled(x, 4, n, lanes, positions)
                         : estimate_mixed_unrolled(x, 8, n, lanes, positions);
}

/* Wide rows are read a strip at a time, in steps that the processor does not foresee. */
enum { BATCHES_AHEAD = 4 };

TEMPLATE int encode_mixed_columns(Matrix x, int itemsize, Features f, Guides guides,
                                  MixedLanes *lanes, Matrix codes) {
    ALIGNED uint32_t positions[MIXED_LANES];
    int seen = 0;
    for (Strip strip = {0}; next_strip_of(MIXED_LANES, x, false, &strip);) {
        prepare_mixed_lanes(f, guides, strip, itemsize, lanes);
        for (Batch batch = first_batch(strip); batch.n > 0; batch = next_batch(strip, batch)) {
            const void *in = batch_data(x, batch);
            void *out = batch_data(codes, batch);
            int doubts = estimate_mixed_batch(in, itemsize, batch.n, lanes, positions);
            store_codes(positions, batch.n, CODE_AND_CERTAINTY, out, codes.itemsize,
                        (uintptr_t)in + BATCHES_AHEAD * strip.step * itemsize, itemsize);
            if (doubts)
                seen |= settle_doubtful(in, itemsize, batch.n, &lanes->standardising,
                                        CODE_AND_CERTAINTY, positions, f, strip, false, doubts, out,
                                        codes.itemsize);
        }
    }
    return seen;
}

TEMPLATE Matrix row_of(Matrix m, int64_t row) {
    m.data = (char *)m.data + row * m.cols * m.itemsize;
    m.rows = 1;
    return m;
}

/* Where a feature's values are adjacent, the loops for one codebook serve. */
static int encode_mixed_rows(Matrix x, Features f, Guides guides, Matrix codes) {
    int seen = 0;
    for (int64_t i = 0; i < x.rows; i++) {
        const Table table = table_of(f, i);
        const Features alone = {.in_rows = true,
                                .mean = f.mean + i,
                                .scale = f.scale + i,
                                .table = table.entries,
                                .table_length = table.length};
        seen |= encode_spline(row_of(x, i), alone, guides.all + guides.chosen[i], row_of(codes, i));
    }
    return seen;
}

static int encode_mixed_splines(Matrix x, Features f, Guides guides, Matrix codes) {
    if (f.in_rows) return encode_mixed_rows(x, f, guides, codes);
    char *memory = malloc(sizeof(MixedLanes) + CACHE_LINE);
    if (!memory) return -1;
    MixedLanes *lanes = first_cache_line(memory);
    const int seen = x.itemsize == 4 ? encode_mixed_columns(x, 4, f, guides, lanes, codes)
                                     : encode_mixed_columns(x, 8, f, guides, lanes, codes);
    free(memory);
    return seen;
}
