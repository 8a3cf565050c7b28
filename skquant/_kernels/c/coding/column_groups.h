/* Sorts the columns of a matrix into groups, each a matrix of its own, and puts them back. The
 * features of one width can then go through the loops for one codebook, wherever they stand. */
#pragma once

#include <stdlib.h>

#include "batches.h"
#include "coding.h"

/* Lists, group by group, where each value lies in a block of `n_rows` rows. Short rows thus make
 * loops as long as long rows do. */
static void list_positions(ColumnGroups groups, int64_t n_rows, int64_t n_columns,
                           int32_t *positions) {
    const int32_t *columns = groups.columns;
    for (int64_t group = 0; group < groups.count; columns += groups.sizes[group++])
        for (int64_t row = 0; row < n_rows; row++)
            for (int32_t k = 0; k < groups.sizes[group]; k++)
                *positions++ = (int32_t)(row * n_columns + columns[k]);
}

TEMPLATE void move_items(char *restrict block, const int32_t *restrict positions, int64_t n,
                         char *restrict items, int64_t itemsize, bool to_groups) {
    NO_UNROLL
    for (int64_t i = 0; i < n; i++) {
        char *in_block = block + positions[i] * itemsize, *in_group = items + i * itemsize;
        memcpy(to_groups ? in_group : in_block, to_groups ? in_block : in_group, itemsize);
    }
}

TEMPLATE void move_blocks(Matrix m, int itemsize, ColumnGroups groups, const int32_t *positions,
                          int64_t block_rows, char *grouped, bool to_groups) {
    for (int64_t row = 0; row < m.rows; row += block_rows) {
        char *block = (char *)m.data + row * m.cols * itemsize;
        int64_t n_rows = min_int64(block_rows, m.rows - row), first = 0;
        for (int64_t group = 0; group < groups.count; first += groups.sizes[group++]) {
            int64_t size = groups.sizes[group];
            move_items(block, positions + first * block_rows, n_rows * size,
                       grouped + (first * m.rows + row * size) * itemsize, itemsize, to_groups);
        }
    }
}

TEMPLATE bool move_columns(Matrix m, ColumnGroups groups, char *grouped, bool to_groups) {
    int64_t block_rows = max_int64(1, 2 * BATCH / m.cols);
    int32_t *positions = malloc(block_rows * m.cols * sizeof *positions);
    if (!positions) return false;
    list_positions(groups, block_rows, m.cols, positions);
    if (m.itemsize == 1) move_blocks(m, 1, groups, positions, block_rows, grouped, to_groups);
    if (m.itemsize == 2) move_blocks(m, 2, groups, positions, block_rows, grouped, to_groups);
    if (m.itemsize == 4) move_blocks(m, 4, groups, positions, block_rows, grouped, to_groups);
    if (m.itemsize == 8) move_blocks(m, 8, groups, positions, block_rows, grouped, to_groups);
    free(positions);
    return true;
}

static bool split_columns(Matrix m, ColumnGroups groups, void *grouped) {
    return move_columns(m, groups, grouped, true);
}

static bool join_columns(void *grouped, ColumnGroups groups, Matrix m) {
    return move_columns(m, groups, grouped, false);
}
