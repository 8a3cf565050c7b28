/* Finds the runs that a mask is stored as. decoder/tiles/masks.h reads them. */
#pragma once

#include "../../numbers.h"

/* Writes each kind XOR the one in the row above it. The kinds are a stack of matrices of `length`
 * rows and `width` columns, and each matrix keeps its first row as it is. */
static void changes_along(const uint8_t *restrict kinds, int size, int length, int width,
                          uint8_t *restrict changes) {
    for (int first = 0; first < size; first += length * width) {
        memcpy(changes + first, kinds + first, width);
        for (int i = first + width, end = first + length * width; i < end; i++)
            changes[i] = kinds[i] ^ kinds[i - width];
    }
}

static int count_runs(const uint8_t *values, int size) {
    int32_t n_runs = 1;
    for (int i = 1; i < size; i++) n_runs += values[i] != values[i - 1];
    return n_runs;
}

/* Writes where each run but the last ends. Eight values without an end are passed at once. */
static int list_run_ends(const uint8_t *restrict values, int size, int32_t *restrict ends) {
    int n_ends = 0;
    for (int at = 0; at < size - 1; at += 8) {
        const int n = min_int32(8, size - 1 - at);
        if (n == 8 && bits_at(8, values + at, 0) == bits_at(8, values + at + 1, 0)) continue;
        for (int i = at; i < at + n; i++) ends[n_ends] = i, n_ends += values[i] != values[i + 1];
    }
    return n_ends;
}

/* Returns how many runs the kinds' `changes_along` have. Unless `lengths` is NULL, it also writes
 * each run's value, and its length less 1. Both arrays need room for all of the kinds. */
static int find_runs(Matrix kinds, int length, int width, uint8_t *values, int32_t *lengths) {
    const int size = (int)kinds.cols;
    changes_along(kinds.data, size, length, width, values);
    if (!lengths) return count_runs(values, size);
    const int n_runs = list_run_ends(values, size, lengths) + 1;
    lengths[n_runs - 1] = size - 1;
    for (int run = 0, start = 0; run < n_runs; run++) {
        const int end = lengths[run];
        values[run] = values[end], lengths[run] = end - start, start = end + 1;
    }
    return n_runs;
}
