/* The encoder's loops over an array's values: turning them into a plane's numbers, and measuring
 * how far the decoded values lie from them. */
#pragma once

#include "../format/grid.h"
#include "arguments.h"

TEMPLATE void numbers_loop(const void *restrict x, int itemsize, int64_t n, Grid grid, bool rounds,
                           float *restrict numbers) {
    for (int64_t i = 0; i < n; i++) {
        const double steps = value_at(x, itemsize, i) / grid.step;
        numbers[i] = (float)((rounds ? round_half_up(steps) : steps) - grid.base);
    }
}

/* Writes `x / step - base`, with the quotient rounded unless the gain is 0. The gain is not
 * divided out: to undo `to_values`, pass a step and a base in units of the gain. */
static void to_numbers(Matrix x, Grid grid, float *numbers) {
    if (x.itemsize == 4)
        numbers_loop(x.data, 4, x.cols, grid, grid.gain != 0, numbers);
    else
        numbers_loop(x.data, 8, x.cols, grid, grid.gain != 0, numbers);
}

TEMPLATE void add_differences(const void *restrict x, const void *restrict y, int itemsize, int n,
                              double scale, double (*restrict partial)[SUM_LANES]) {
    for (int i = 0; i < n; i++) {
        const double a = value_at(x, itemsize, i), b = value_at(y, itemsize, i);
        const double scaled = a == a ? a * scale - b * scale : 0;
        partial[0][i] += scaled;
        partial[1][i] += scaled * scaled;
    }
}

/* Writes the sum of `scale * (x - y)` and the sum of its square, leaving out where `x` is NaN.
 * `y` is as long as `x`, or one run of SUM_LANES that repeats. Each place in a run has a partial
 * sum, so the order of the additions does not depend on the width of the vectors. */
static void sum_differences(Matrix x, Matrix y, double scale, double *sums) {
    ALIGNED double partial[2][SUM_LANES] = {{0}};
    for (int64_t at = 0; at < x.cols; at += SUM_LANES) {
        const char *x_run = (const char *)x.data + at * x.itemsize;
        const char *y_run = (const char *)y.data + (y.cols == x.cols ? at * x.itemsize : 0);
        const int n = (int)min_int64(SUM_LANES, x.cols - at);
        x.itemsize == 4 ? add_differences(x_run, y_run, 4, n, scale, partial)
                        : add_differences(x_run, y_run, 8, n, scale, partial);
    }
    sums[0] = sums[1] = 0;
    for (int i = 0; i < SUM_LANES; i++) sums[0] += partial[0][i], sums[1] += partial[1][i];
}
