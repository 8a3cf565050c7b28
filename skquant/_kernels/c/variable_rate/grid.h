/* Between an array's values and a tile's numbers, which count steps from a base. */
#pragma once

#include "bands.h"

TEMPLATE double round_half_up(double value) {
    return floor(value + 0.5);
}

TEMPLATE void numbers_loop(const void *restrict x, int itemsize, int64_t n, Grid grid, bool rounds,
                           float *restrict numbers) {
    for (int64_t i = 0; i < n; i++) {
        const double steps = value_at(x, itemsize, i) / grid.step;
        numbers[i] = (float)((rounds ? round_half_up(steps) : steps) - grid.base);
    }
}

static void to_numbers(Matrix x, Grid grid, float *numbers) {
    if (x.itemsize == 4)
        numbers_loop(x.data, 4, x.cols, grid, grid.gain != 0, numbers);
    else
        numbers_loop(x.data, 8, x.cols, grid, grid.gain != 0, numbers);
}

/* The whole count of steps that a number stands for. */
TEMPLATE double steps_of(double number, Grid grid, bool rounds) {
    return grid.base + (rounds ? round_half_up(number * grid.gain) : number);
}

TEMPLATE double value_of(double number, Grid grid, bool rounds) {
    return max_double(grid.low, min_double(grid.high, steps_of(number, grid, rounds) * grid.step));
}

TEMPLATE void values_loop(const void *restrict numbers, int number_size, int64_t n, Grid grid,
                          void *restrict values, int itemsize) {
    const bool rounds = grid.gain != 0;
    for (int64_t i = 0; i < n; i++) {
        const double value = value_of(value_at(numbers, number_size, i), grid, rounds);
        if (itemsize == 4)
            ((float *)values)[i] = (float)value;
        else
            ((double *)values)[i] = value;
    }
}

APART void to_values(Matrix numbers, Grid grid, Matrix values) {
    if (numbers.itemsize == 4 && values.itemsize == 4)
        values_loop(numbers.data, 4, values.cols, grid, values.data, 4);
    else if (numbers.itemsize == 4)
        values_loop(numbers.data, 4, values.cols, grid, values.data, 8);
    else
        values_loop(numbers.data, 8, values.cols, grid, values.data, values.itemsize);
}

TEMPLATE void add_differences(const void *restrict x, const void *restrict y, int itemsize, int n,
                              double scale, double (*restrict lanes)[SUM_LANES]) {
    for (int i = 0; i < n; i++) {
        const double a = value_at(x, itemsize, i), b = value_at(y, itemsize, i);
        const double scaled = a == a ? a * scale - b * scale : 0;
        lanes[0][i] += scaled;
        lanes[1][i] += scaled * scaled;
    }
}

/* `y` is as long as `x`, or one run of SUM_LANES that repeats. */
static void sum_differences(Matrix x, Matrix y, double scale, double *sums) {
    ALIGNED double lanes[2][SUM_LANES] = {{0}};
    for (int64_t at = 0; at < x.cols; at += SUM_LANES) {
        const char *own = (const char *)x.data + at * x.itemsize;
        const char *other = (const char *)y.data + (y.cols == x.cols ? at * x.itemsize : 0);
        const int n = (int)min_int64(SUM_LANES, x.cols - at);
        x.itemsize == 4 ? add_differences(own, other, 4, n, scale, lanes)
                        : add_differences(own, other, 8, n, scale, lanes);
    }
    sums[0] = sums[1] = 0;
    for (int i = 0; i < SUM_LANES; i++) sums[0] += lanes[0][i], sums[1] += lanes[1][i];
}
