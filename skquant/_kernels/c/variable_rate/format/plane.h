/* What a caller needs to decode a plane: the limits, the arguments and the error codes.
 * The format fixes every constant in this folder, unless its comment says otherwise. */
#pragma once

#include <string.h>

#include "../../types.h"

/* A plane has four axes, some of length 1, and is no larger than the tile that it is part of. */
enum { AXES = 4, MAX_TILE_SIZE = 1 << 18 };
enum { MAX_BANDS = 256, MAX_TREE_NODES = 2 * MAX_BANDS - 1 };

/* A kernel returns one of these in place of a count. They are not stored. */
enum { DAMAGED = -1, NO_MEMORY = -2 };

/* A plane's shape, and the splits that cut it into bands; see tree.h. It may come from damaged
 * bytes, so every kernel that takes one checks it. */
typedef struct {
    int shape[AXES];
    uint8_t nodes[MAX_TREE_NODES];
    int n_nodes;
} Tree;

/* Returns how many numbers the plane has, or 0 if the format does not allow its shape. */
static inline int plane_size(const Tree *tree) {
    int64_t size = 1;
    for (int axis = 0; axis < AXES; axis++)
        if (tree->shape[axis] < 1 || (size *= tree->shape[axis]) > MAX_TILE_SIZE) return 0;
    return (int)size;
}

/* Copies stored nodes into a tree. If they are too many it gets none, which no kernel accepts. */
static inline void set_nodes(Tree *tree, const uint8_t *nodes, int64_t n_nodes) {
    tree->n_nodes = n_nodes <= MAX_TREE_NODES ? (int)n_nodes : 0;
    if (tree->n_nodes) memcpy(tree->nodes, nodes, tree->n_nodes);
}

/* A number stands for the value `(base + number) * step`, clamped to `low` and `high`. Unless
 * `gain` is 0, the number is first multiplied by it and rounded, so values are whole steps. */
typedef struct {
    double base, step, gain, low, high;
} Grid;
