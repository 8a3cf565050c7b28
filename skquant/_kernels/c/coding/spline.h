/* Encoding by spline. A float32 estimate settles each lane unless it lands within the
 * guide's margin of a cell boundary; those few are redone by the coding rule. */
#pragma once

#include "codes.h"
#include "estimate.h"
#include "instructions.h"

/* Doubts are few, so a batch is sifted for them in runs of this many lanes. */
enum { SIFTED_RUN = 128 };

TEMPLATE void store_estimates(const uint32_t *restrict positions, int64_t n, FixedPoint fixed,
                              void *restrict codes, int code_size) {
    for (int64_t i = 0; i < n; i++) put_code(codes, code_size, i, code_at(positions[i], fixed));
}

/* This loop reads no input, which leaves the memory free to fetch the `next` batch. */
TEMPLATE void store_and_prefetch(const uint32_t *positions, int64_t n, FixedPoint fixed,
                                 char *codes, int code_size, uintptr_t next, int itemsize) {
    int64_t i = 0;
    for (; i + BYTE_RUN <= n; i += BYTE_RUN) {
        if (code_size == 1)
            fields_to_bytes(positions + i, fixed.fraction_bits, fixed.code_mask,
                            (uint8_t *)codes + i);
        else
            store_estimates(positions + i, BYTE_RUN, fixed, codes + i * code_size, code_size);
        for (int at = 0; at < BYTE_RUN * itemsize; at += CACHE_LINE)
            prefetch(next + i * itemsize + at);
    }
    store_estimates(positions + i, n - i, fixed, codes + i * code_size, code_size);
}

/* A constant size gives each type of code a vector loop. */
TEMPLATE void store_codes(const uint32_t *positions, int64_t n, FixedPoint fixed, void *codes,
                          int code_size, uintptr_t next, int itemsize) {
    if (code_size == 1)
        store_and_prefetch(positions, n, fixed, codes, 1, next, itemsize);
    else if (code_size == 2)
        store_and_prefetch(positions, n, fixed, codes, 2, next, itemsize);
    else
        store_estimates(positions, n, fixed, codes, 4);
}

/* The coding rule. The code is `guess` or the one before; with no guess, -1, it may be any. */
static int32_t settle(double x, Features f, int64_t feature, bool raw_thresholds, int32_t guess,
                      int *seen) {
    if (isinf(x)) *seen |= SAW_INFINITY;
    double z = raw_thresholds ? x : standardise(x, f.mean[feature], f.scale[feature]);
    const Table thresholds = table_of(f, feature);
    int32_t high = guess < 0 ? thresholds.length : min_int32(guess, thresholds.length);
    int32_t code = guess < 0 ? 0 : max_int32(0, high - 1);
    for (int32_t cells = high - code + 1; cells > 1; cells -= cells / 2)
        code += cells / 2 & -(z >= thresholds.entries[code + cells / 2 - 1]);
    return code;
}

/* Redoes a batch's doubtful lanes, and returns the SAW_ flags. */
TEMPLATE int settle_doubtful(const void *values, int itemsize, int64_t n, const SplineLanes *lanes,
                             FixedPoint fixed, const uint32_t *positions, Features f, Strip strip,
                             bool raw_thresholds, int doubts, void *codes, int code_size) {
    ALIGNED char doubtful[BATCH] = {0};
    int seen = 0;
    for (int64_t start = 0; start < n; start += SIFTED_RUN) {
        int64_t stop = min_int64(start + SIFTED_RUN, n);
        if (doubts & NOT_FINITE || any_near_boundary(positions + start, stop - start, fixed))
            mark_doubtful(values, itemsize, start, stop, lanes, fixed, positions, doubtful);
    }
    for (char *next = doubtful; (next = memchr(next, 1, doubtful + n - next)); next++) {
        int i = (int)(next - doubtful);
        int64_t feature = strip.feature + i % strip.n_features;
        double x = value_at(values, itemsize, i);
        if (isnan(x)) { /* which takes the code after the last */
            put_code(codes, code_size, i, table_of(f, feature).length + 1);
            seen |= SAW_NAN;
            continue;
        }
        bool estimated = isfinite(estimate_z(values, itemsize, lanes, i));
        int32_t guess = estimated ? code_at(positions[i], fixed) : -1;
        put_code(codes, code_size, i, settle(x, f, feature, raw_thresholds, guess, &seen));
    }
    return seen;
}

TEMPLATE int encode_floats(Matrix x, int itemsize, Features f, const Guide *guide, Matrix codes) {
    const FixedPoint fixed = fixed_point(f.table_length + 1, guide->margin);
    SplineLanes lanes;
    ALIGNED uint32_t positions[BATCH];
    int seen = 0;
    for (Strip strip = {0}; next_strip(x, f.in_rows, &strip);) {
        prepare_spline_lanes(f, strip, itemsize, &lanes);
        for (Batch batch = first_batch(strip); batch.n > 0; batch = next_batch(strip, batch)) {
            const void *in = batch_data(x, batch);
            void *out = batch_data(codes, batch);
            int doubts = estimate_unrolled(in, itemsize, batch.n, &lanes, guide, fixed, positions);
            store_codes(positions, batch.n, fixed, out, codes.itemsize,
                        (uintptr_t)in + strip.step * itemsize, itemsize);
            if (doubts)
                seen |= settle_doubtful(in, itemsize, batch.n, &lanes, fixed, positions, f, strip,
                                        guide->raw_thresholds, doubts, out, codes.itemsize);
        }
    }
    return seen;
}

static int encode_spline(Matrix x, Features f, const Guide *guide, Matrix codes) {
    return x.itemsize == 4 ? encode_floats(x, 4, f, guide, codes)
                           : encode_floats(x, 8, f, guide, codes);
}
