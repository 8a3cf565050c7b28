/* Cuts a matrix of any shape into batches of adjacent values, so that every loop is long and
 * one-dimensional. A value's position in its batch is its lane. A strip is all the batches that
 * hold the same feature in the same lane, so per-feature parameters are laid out once a strip. */
#pragma once

#include "../numbers.h"

/* The most values in a batch. A few arrays of this many lanes fit in the first-level cache. */
enum { BATCH = 1024 };

typedef struct {
    int64_t feature; /* lane i holds feature `feature + i % n_features` */
    int n_features, width;
    int64_t start, stop, step; /* where the batches begin */
} Strip;

/* Moves `strip`, which starts zeroed, to the next one of at most `n_lanes` lanes. */
static bool next_strip_of(int n_lanes, Matrix m, bool features_in_rows, Strip *strip) {
    int64_t feature = strip->feature + strip->n_features, size = m.rows * m.cols;
    if (size == 0 || feature >= (features_in_rows ? m.rows : m.cols)) return false;
    if (features_in_rows) {
        int width = (int)min_int64(n_lanes, m.cols);
        *strip = (Strip){feature, 1, width, feature * m.cols, (feature + 1) * m.cols, width};
    } else if (m.cols <= n_lanes) {
        int width = (int)(min_int64(n_lanes / m.cols, m.rows) * m.cols);
        *strip = (Strip){0, (int)m.cols, width, 0, size, width};
    } else {
        int width = (int)min_int64(n_lanes, m.cols - feature);
        *strip = (Strip){feature, width, width, feature, size, m.cols};
    }
    return true;
}

static bool next_strip(Matrix m, bool features_in_rows, Strip *strip) {
    return next_strip_of(BATCH, m, features_in_rows, strip);
}

/* `n` values, from index `at` of the matrix. Past the strip's last batch, `n` is not positive. */
typedef struct {
    int64_t at, n;
} Batch;

TEMPLATE Batch batch_at(Strip strip, int64_t at) {
    return (Batch){at, min_int64(strip.width, strip.stop - at)};
}

TEMPLATE Batch first_batch(Strip strip) {
    return batch_at(strip, strip.start);
}

TEMPLATE Batch next_batch(Strip strip, Batch batch) {
    return batch_at(strip, batch.at + strip.step);
}

/* Batches or rows that share one load of their lanes' parameters and accumulators. */
enum { AT_ONCE = 4 };

/* Whether AT_ONCE whole batches begin with this one. */
TEMPLATE bool starts_full_batches(Strip strip, Batch batch) {
    return batch_at(strip, batch.at + (AT_ONCE - 1) * strip.step).n == strip.width;
}

/* The address of a batch's first item. */
TEMPLATE void *batch_data(Matrix m, Batch batch) {
    return (char *)m.data + batch.at * m.itemsize;
}

/* Fills a strip's lanes, given the first `n_features` of them. */
static void repeat_lanes(void *lanes, size_t itemsize, Strip strip) {
    for (int done = strip.n_features; done < strip.width; done *= 2)
        memcpy((char *)lanes + done * itemsize, lanes,
               min_int32(done, strip.width - done) * itemsize);
}

static void spread(const double *per_feature, Strip strip, double *lanes) {
    memcpy(lanes, per_feature + strip.feature, strip.n_features * sizeof *lanes);
    repeat_lanes(lanes, sizeof *lanes, strip);
}
