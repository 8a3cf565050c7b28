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

TEMPLATE void values_loop(const void *restrict numbers, int number_size, int64_t n, Grid grid,
                          void *restrict values, int itemsize) {
    const bool rounds = grid.gain != 0;
    for (int64_t i = 0; i < n; i++) {
        const double value = steps_of(value_at(numbers, number_size, i), grid, rounds) * grid.step;
        const double clamped = max_double(grid.low, min_double(grid.high, value));
        if (itemsize == 4)
            ((float *)values)[i] = (float)clamped;
        else
            ((double *)values)[i] = clamped;
    }
}

static void to_values(Matrix numbers, Grid grid, Matrix values) {
    if (numbers.itemsize == 4 && values.itemsize == 4)
        values_loop(numbers.data, 4, values.cols, grid, values.data, 4);
    else
        values_loop(numbers.data, numbers.itemsize, values.cols, grid, values.data,
                    values.itemsize);
}

/* Whether `y` may be further than `reach` from `x`, or `x` may lie on a step and `y` not. */
TEMPLATE bool is_suspect32(float x, float y, float inverse, float reach) {
    const float steps = x * inverse, off = fabsf(steps - nearest_whole(steps));
    const bool near_step = (off <= fabsf(steps) * 0x1p-22f) & (fabsf(steps) <= FLOAT32_ZONE);
    return (fabsf(x - y) >= reach) | ((near_step | (fabsf(x) <= 0x1p-149f)) & (x != y));
}

TEMPLATE bool is_suspect64(double x, double y, double inverse, double reach) {
    const double steps = x * inverse, off = fabs(steps - round_half_up(steps));
    const bool near_step = off <= fabs(steps) * (fabs(steps) <= FLOAT32_ZONE ? 0x1p-22 : 0x1p-51);
    return (fabs(x - y) >= reach) | ((near_step | (fabs(x) <= 0x1p-149)) & (x != y));
}

/* Lists the few places that need a closer look. */
APART int64_t find_suspects(Matrix x, const void *y, double step, double reach,
                            int32_t *positions) {
    enum { RUN = 1024 };
    const double inverse = 1 / step;
    int64_t count = 0;
    for (int64_t at = 0; at < x.cols; at += RUN) {
        ALIGNED char marks[RUN];
        const int n = (int)min_int64(RUN, x.cols - at);
        if (x.itemsize == 4)
            for (int i = 0; i < n; i++)
                marks[i] = is_suspect32(((float *)x.data)[at + i], ((const float *)y)[at + i],
                                        (float)inverse, (float)reach);
        else
            for (int i = 0; i < n; i++)
                marks[i] = is_suspect64(((double *)x.data)[at + i], ((const double *)y)[at + i],
                                        inverse, reach);
        for (char *next = marks; (next = memchr(next, 1, marks + n - next)); next++)
            positions[count++] = (int32_t)(at + (next - marks));
    }
    return count;
}

/* A value between steps j and j + 1 may decode to steps j - 1 to j + 2, so one multiple of four
 * corrects any miss. A value that lies on a step may be an earlier result, and must stay there. */
static void find_corrections(Matrix x, Matrix numbers, Grid grid, Zone zone,
                             float *restrict corrections) {
    for (int64_t i = 0; i < x.cols; i++) {
        const double value = value_at(x.data, x.itemsize, i), steps = value / grid.step;
        const double decoded = steps_of(value_at(numbers.data, numbers.itemsize, i), grid, true);
        const double clamped = max_double(zone.lowest, min_double(zone.highest, decoded));
        const double nearest = round_half_up(steps), below = floor(steps), on = nearest * grid.step;
        const bool pinned = (value == on) | (fabs(value) <= 0x1p-149) |
                            ((value == (float)on) & (fabs(nearest) < FLOAT32_ZONE));
        const double least = pinned ? nearest : below - 1, most = pinned ? nearest : below + 2;
        const double change = pinned ? nearest - decoded : 4 * floor((most - decoded) * 0.25);
        const bool misses = ((clamped < least) | (clamped > most)) & (fabs(nearest) < zone.size);
        corrections[i] = (float)(misses ? change : 0);
    }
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
