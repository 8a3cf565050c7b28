/* Each column's sum of squared errors, with lanes as in moments.h. Codes are decoded a few batches
 * at a time, so their values never leave the cache. */
#pragma once

#include <stdlib.h>

#include "decode.h"
#include "moments.h"

typedef struct {
    ALIGNED double squares[BATCH], weight[BATCH];
    int32_t missing[BATCH], inexact[BATCH];
} ErrorLanes;

/* Each batch's decoded values, and the weight of each one's row. */
typedef struct {
    union {
        ALIGNED float narrow[AT_ONCE][BATCH];
        ALIGNED double wide[AT_ONCE][BATCH];
    };
    ALIGNED double weights[AT_ONCE][BATCH];
} DecodedBatches;

/* The square of a float is exact as a double, so fusing changes nothing. */
TEMPLATE double add_square_of_float(double sum, double value) {
#ifdef USES_AVX2
    return __builtin_fma(value, value, sum);
#else
    return sum + value * value;
#endif
}

TEMPLATE void add_errors(const void *restrict x, int itemsize, int64_t n, int n_batches,
                         int64_t step, const DecodedBatches *restrict y, bool weighted,
                         ErrorLanes *restrict lanes) {
    for (int64_t i = 0; i < n; i++) {
        double squares = lanes->squares[i], weight = weighted ? lanes->weight[i] : 0;
        int32_t missing = 0, inexact = 0;
        for (int k = 0; k < n_batches; k++) {
            double error;
            if (itemsize == 4) {
                const float narrow = ((const float *)x)[k * step + i] - y->narrow[k][i];
                missing += narrow != narrow;
                error = either(narrow == narrow, narrow, 0);
                if (weighted) weight += y->weights[k][i] * either(narrow == narrow, 1, 0);
            } else {
                error = ((const double *)x)[k * step + i] - y->wide[k][i];
                missing += error != error;
                inexact += fabs(error) > 0;
                if (weighted) weight += error == error ? y->weights[k][i] : 0;
                error = error != error ? 0 : error;
            }
            if (itemsize == 4 && !weighted)
                squares = add_square_of_float(squares, error);
            else
                squares += weighted ? y->weights[k][i] * error * error : error * error;
        }
        lanes->squares[i] = squares, lanes->missing[i] += missing;
        if (weighted) lanes->weight[i] = weight;
        if (itemsize == 8) lanes->inexact[i] += inexact;
    }
}

TEMPLATE void add_batches_as(const void *x, int itemsize, int64_t n, int n_batches, int64_t step,
                             const DecodedBatches *y, bool weighted, ErrorLanes *errors,
                             MomentLanes *moments) {
    weighted ? add_errors(x, itemsize, n, n_batches, step, y, true, errors)
             : add_errors(x, itemsize, n, n_batches, step, y, false, errors);
    if (moments) add_deviations(x, itemsize, n, n_batches, step, moments);
}

NOINLINE void add_batches(const void *restrict x, int itemsize, int64_t n, int n_batches,
                          int64_t step, const DecodedBatches *restrict y, bool weighted,
                          ErrorLanes *restrict errors, MomentLanes *restrict moments) {
    if (n_batches == AT_ONCE)
        itemsize == 4 ? add_batches_as(x, 4, n, AT_ONCE, step, y, weighted, errors, moments)
                      : add_batches_as(x, 8, n, AT_ONCE, step, y, weighted, errors, moments);
    else
        itemsize == 4 ? add_batches_as(x, 4, n, 1, step, y, weighted, errors, moments)
                      : add_batches_as(x, 8, n, 1, step, y, weighted, errors, moments);
}

static void spread_weights(const double *restrict weights, int64_t n, int n_features,
                           double *restrict lanes) {
    if (n_features == 1) {
        memcpy(lanes, weights, n * sizeof *lanes);
        return;
    }
    for (int64_t at = 0; at < n; at += n_features, weights++)
        for (int i = 0; i < n_features; i++) lanes[at + i] = *weights;
}

static void add_errors_to_columns(const ErrorLanes *lanes, Strip strip, int64_t n_columns,
                                  double *sums) {
    for (int first = 0; first < strip.width; first += strip.n_features)
        for (int i = 0; i < strip.n_features; i++) {
            double *column = sums + strip.feature + i;
            column[SQUARED_ERRORS * n_columns] += lanes->squares[first + i];
            column[WEIGHT_PRESENT * n_columns] += lanes->weight[first + i];
            column[N_MISSING * n_columns] += lanes->missing[first + i];
            column[N_INEXACT * n_columns] += lanes->inexact[first + i];
        }
}

typedef struct {
    Decoder decoder;
    DecodedBatches decoded;
    ErrorLanes errors;
    MomentLanes moments;
} ErrorScratch;

static bool add_strip_errors(Matrix x, Matrix codes, Strip strip, const double *weights,
                             bool with_moments, ErrorScratch *scratch) {
    DecodedBatches *y = &scratch->decoded;
    for (Batch batch = first_batch(strip); batch.n > 0;) {
        const Batch first = batch;
        const int n_batches = starts_full_batches(strip, batch) ? AT_ONCE : 1;
        for (int k = 0; k < n_batches; k++, batch = next_batch(strip, batch)) {
            void *values = x.itemsize == 4 ? (void *)y->narrow[k] : y->wide[k];
            if (!decode_batch(&scratch->decoder, batch_data(codes, batch), batch.n, values))
                return false;
            if (weights)
                spread_weights(weights + batch.at / x.cols, batch.n, strip.n_features,
                               y->weights[k]);
        }
        add_batches(batch_data(x, first), x.itemsize, first.n, n_batches, strip.step, y, weights,
                    &scratch->errors, with_moments ? &scratch->moments : NULL);
    }
    return true;
}

/* The scratch space is too large for the stack of a small thread. */
static int error_sums(Matrix x, Matrix codes, Features f, const double *weights,
                      const double *centre, double *sums) {
    char *memory = malloc(sizeof(ErrorScratch) + CACHE_LINE);
    if (!memory) return -1;
    ErrorScratch *scratch = first_cache_line(memory);
    start_decoder(codes, f, x, &scratch->decoder);
    bool valid = true;
    for (Strip strip = {0}; valid && next_strip(x, false, &strip);) {
        enter_strip(&scratch->decoder, strip);
        memset(&scratch->errors, 0, sizeof scratch->errors);
        if (centre) prepare_moment_lanes(centre, strip, &scratch->moments);
        valid = add_strip_errors(x, codes, strip, weights, centre, scratch);
        add_errors_to_columns(&scratch->errors, strip, x.cols, sums);
        if (centre)
            add_lanes_to_columns(&scratch->moments, strip, sums + DEVIATIONS * x.cols,
                                 sums + SQUARED_DEVIATIONS * x.cols);
    }
    free(memory);
    return valid;
}
