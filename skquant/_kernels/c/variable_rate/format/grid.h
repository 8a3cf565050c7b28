/* From a plane's numbers to the array's values, by the formula of `Grid`. It is computed in
 * float64, because a base far from zero has more digits than float32 holds. */
#pragma once

#include "../floats.h"
#include "plane.h"

TEMPLATE Matrix flat_matrix(void *data, int64_t n, int itemsize) {
    return (Matrix){.data = data, .rows = 1, .cols = n, .itemsize = itemsize};
}

/* Returns the `n` values of a flat array that start at `at`. */
TEMPLATE Matrix run_of(Matrix flat, int64_t at, int64_t n) {
    return flat_matrix((char *)flat.data + at * flat.itemsize, n, flat.itemsize);
}

TEMPLATE double round_half_up(double value) {
    return floor(value + 0.5);
}

/* Returns how many steps from zero a number stands for. `rounds` says that the gain is not 0. */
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

/* Either array may be float32 or float64. A hole stays NaN. */
NOINLINE void to_values(Matrix numbers, Grid grid, Matrix values) {
    if (numbers.itemsize == 4 && values.itemsize == 4)
        values_loop(numbers.data, 4, values.cols, grid, values.data, 4);
    else if (numbers.itemsize == 4)
        values_loop(numbers.data, 4, values.cols, grid, values.data, 8);
    else
        values_loop(numbers.data, 8, values.cols, grid, values.data, values.itemsize);
}
