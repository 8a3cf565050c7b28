/* A feature's thresholds as a tree with FANOUT edges to a node, in the type of the values, so
 * that a step of the search is one comparison of vectors. A tier lists every threshold, or every
 * FANOUT-th, and so on, and is padded with NaN, which nothing reaches. */
#pragma once

#include <stdlib.h>

#include "coding.h"
#include "instructions.h"
#include "batches.h"

enum { MOST_TIERS = 8, MOST_EDGES_PER_VALUE = 4 };

typedef struct {
    int n_tiers;
    int64_t starts[MOST_TIERS + 1]; /* of each tier from the leaves up, and then the size */
} TreeShape;

static TreeShape tree_shape(int32_t n_thresholds) {
    TreeShape shape = {0};
    int64_t n_nodes = n_thresholds + 1;
    do {
        n_nodes = (n_nodes + FANOUT - 1) / FANOUT;
        shape.starts[shape.n_tiers + 1] = shape.starts[shape.n_tiers] + n_nodes * FANOUT;
        shape.n_tiers++;
    } while (n_nodes > 1);
    return shape;
}

/* The least float that reaches `threshold`. */
TEMPLATE float rounded_up(double threshold) {
    float nearest = (float)threshold;
    uint32_t bits = bits_of(nearest), step = bits >> 31 ? UINT32_MAX : 1;
    return float_of(nearest < threshold ? bits + step : bits);
}

TEMPLATE void put_edge(void *tree, int itemsize, int64_t i, double threshold) {
    if (itemsize == 4)
        ((float *)tree)[i] = rounded_up(threshold);
    else
        ((double *)tree)[i] = threshold;
}

TEMPLATE void build_tree(const double *restrict thresholds, int32_t n, const TreeShape *shape,
                         void *restrict tree, int itemsize) {
    for (int64_t i = 0; i < n; i++) put_edge(tree, itemsize, i, thresholds[i]);
    for (int64_t i = n; i < shape->starts[shape->n_tiers]; i++) put_edge(tree, itemsize, i, NAN);
    int64_t stride = FANOUT;
    for (int tier = 1; tier < shape->n_tiers; tier++, stride *= FANOUT)
        for (int64_t i = 0; i < n / stride; i++)
            put_edge(tree, itemsize, shape->starts[tier] + i, thresholds[(i + 1) * stride - 1]);
}

/* A tree for each table. */
typedef struct {
    char *memory, *first; /* NULL if there are none */
    int64_t stride;       /* in bytes; 0 for a shared table */
    TreeShape shape;
} Forest;

static Forest build_forest(Features f, int64_t n_features, int64_t n_values, int itemsize) {
    Forest forest = {.shape = tree_shape(f.table_length)};
    int64_t n_trees = f.table_stride ? n_features : 1;
    int64_t size = forest.shape.starts[forest.shape.n_tiers];
    if (n_trees * size > MOST_EDGES_PER_VALUE * n_values) return forest;
    if (!(forest.memory = malloc(n_trees * size * itemsize + CACHE_LINE))) return forest;
    forest.first = first_cache_line(forest.memory);
    forest.stride = f.table_stride ? size * itemsize : 0;
    for (int64_t i = 0; i < n_trees; i++) {
        const double *table = f.table + i * f.table_stride;
        char *tree = forest.first + i * forest.stride;
        if (itemsize == 4)
            build_tree(table, f.table_length, &forest.shape, tree, 4);
        else
            build_tree(table, f.table_length, &forest.shape, tree, 8);
    }
    return forest;
}

static void spread_trees(const Forest *forest, Strip strip, const char **trees) {
    for (int i = 0; i < strip.n_features; i++)
        trees[i] = forest->first + (strip.feature + i) * forest->stride;
    repeat_lanes(trees, sizeof *trees, strip);
}

/* The trees' roots, with a lane for each, so that a vector of values meets each edge at once. */
typedef struct {
    ALIGNED float edges[FANOUT - 1][BATCH];
} RootLanes;

static void spread_roots(const char *const *trees, const TreeShape *shape, Strip strip,
                         RootLanes *roots) {
    for (int edge = 0; edge < FANOUT - 1; edge++) {
        for (int i = 0; i < strip.n_features; i++)
            roots->edges[edge][i] =
                ((const float *)trees[i])[shape->starts[shape->n_tiers - 1] + edge];
        repeat_lanes(roots->edges[edge], sizeof(float), strip);
    }
}

/* For AT_ONCE batches, `step` apart. */
NOINLINE void search_root_lanes(const float *restrict x, int64_t n, int64_t step,
                                const RootLanes *restrict roots, int32_t (*restrict cells)[BATCH]) {
    for (int64_t i = 0; i < n; i++) {
        int32_t reached[AT_ONCE] = {0};
        UNROLL
        for (int edge = 0; edge < FANOUT - 1; edge++)
            for (int k = 0; k < AT_ONCE; k++)
                reached[k] += x[k * step + i] >= roots->edges[edge][i];
        for (int k = 0; k < AT_ONCE; k++) cells[k][i] = reached[k];
    }
}

TEMPLATE void search_roots(const void *restrict x, int itemsize, int64_t n,
                           const char *const *restrict trees, const TreeShape *shape,
                           int32_t *restrict cells) {
    int64_t root = shape->starts[shape->n_tiers - 1] * itemsize;
    NO_UNROLL
    for (int64_t i = 0; i < n; i++) cells[i] = count_reached(trees[i] + root, x, itemsize, i);
}

/* From the roots down. A whole batch takes each step together, so that no load waits for another.
 */
TEMPLATE void descend_trees(const void *restrict x, int itemsize, int64_t n,
                            const char *const *restrict trees, const TreeShape *shape,
                            int32_t *restrict cells) {
    for (int tier = shape->n_tiers - 2; tier >= 0; tier--) {
        int64_t start = shape->starts[tier];
        NO_UNROLL
        for (int64_t i = 0; i < n; i++) {
            int32_t first = cells[i] * FANOUT;
            cells[i] = first + count_reached(trees[i] + (start + first) * itemsize, x, itemsize, i);
        }
    }
}
