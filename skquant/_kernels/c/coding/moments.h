/* Each column's sum of deviations from a centre, and of their squares. Each lane has its own
 * accumulator, so the order of the additions does not depend on the instruction set. */
#pragma once

#include "batches.h"

typedef struct {
    ALIGNED double centre[BATCH], first[BATCH], second[BATCH];
} MomentLanes;

static void prepare_moment_lanes(const double *centre, Strip strip, MomentLanes *lanes) {
    spread(centre, strip, lanes->centre);
    for (int i = 0; i < strip.width; i++) lanes->first[i] = lanes->second[i] = 0;
}

/* Adds `n_batches` batches of `n` values, `step` apart. */
TEMPLATE void add_deviations(const void *restrict x, int itemsize, int64_t n, int n_batches,
                             int64_t step, MomentLanes *restrict lanes) {
    for (int64_t i = 0; i < n; i++) {
        double first = lanes->first[i], second = lanes->second[i];
        for (int k = 0; k < n_batches; k++) {
            double deviation = value_at(x, itemsize, k * step + i) - lanes->centre[i];
            first += deviation;
            second += deviation * deviation;
        }
        lanes->first[i] = first, lanes->second[i] = second;
    }
}

TEMPLATE void add_strip(Matrix x, int itemsize, Strip strip, MomentLanes *lanes) {
    Batch batch = first_batch(strip);
    for (; starts_full_batches(strip, batch);
         batch = batch_at(strip, batch.at + AT_ONCE * strip.step))
        add_deviations(batch_data(x, batch), itemsize, batch.n, AT_ONCE, strip.step, lanes);
    for (; batch.n > 0; batch = next_batch(strip, batch))
        add_deviations(batch_data(x, batch), itemsize, batch.n, 1, 0, lanes);
}

TEMPLATE void add_lanes_to_columns(const MomentLanes *lanes, Strip strip, double *first,
                                   double *second) {
    for (int at = 0; at < strip.width; at += strip.n_features)
        for (int i = 0; i < strip.n_features; i++) {
            first[strip.feature + i] += lanes->first[at + i];
            second[strip.feature + i] += lanes->second[at + i];
        }
}

static void column_sums(Matrix x, const double *centre, double *sums) {
    MomentLanes lanes;
    for (Strip strip = {0}; next_strip(x, false, &strip);) {
        prepare_moment_lanes(centre, strip, &lanes);
        if (x.itemsize == 4)
            add_strip(x, 4, strip, &lanes);
        else
            add_strip(x, 8, strip, &lanes);
        add_lanes_to_columns(&lanes, strip, sums, sums + x.cols);
    }
}

TEMPLATE void add_weighted_rows(const void *restrict x, int itemsize, int64_t n, int n_rows,
                                const double *restrict weights, const double *restrict centre,
                                double *restrict firsts, double *restrict seconds,
                                double *restrict totals, double *restrict counts) {
    for (int64_t i = 0; i < n; i++) {
        double first = firsts[i], second = seconds[i], total = totals[i], count = counts[i];
        for (int k = 0; k < n_rows; k++) {
            double deviation = value_at(x, itemsize, k * n + i) - centre[i], weight = weights[k];
            bool present = deviation == deviation;
            deviation = present ? deviation : 0;
            first += weight * deviation;
            second += weight * deviation * deviation;
            total += present ? weight : 0;
            count += present ? 1.0 : 0;
        }
        firsts[i] = first, seconds[i] = second, totals[i] = total, counts[i] = count;
    }
}

TEMPLATE void add_weighted(Matrix x, int itemsize, const double *weights, const double *centre,
                           double *sums) {
    const char *data = x.data;
    int64_t n = x.cols, row = 0;
    for (; row + AT_ONCE <= x.rows; row += AT_ONCE)
        add_weighted_rows(data + row * n * itemsize, itemsize, n, AT_ONCE, weights + row, centre,
                          sums, sums + n, sums + 2 * n, sums + 3 * n);
    for (; row < x.rows; row++)
        add_weighted_rows(data + row * n * itemsize, itemsize, n, 1, weights + row, centre, sums,
                          sums + n, sums + 2 * n, sums + 3 * n);
}

static void weighted_sums(Matrix x, const double *weights, const double *centre, double *sums) {
    if (x.itemsize == 4)
        add_weighted(x, 4, weights, centre, sums);
    else
        add_weighted(x, 8, weights, centre, sums);
}
