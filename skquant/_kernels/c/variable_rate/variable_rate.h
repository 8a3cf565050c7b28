/* The variable-rate coder's kernels: their arguments, and the table of their loops. A tile is a
 * box of float32, with NaN for its holes. docs/format-tiles.md defines what they compute. */
#pragma once

#include "../types.h"

enum { AXES = 4, LARGEST_TILE = 1 << 18, MOST_BANDS = 256, LONGEST_TREE = 2 * MOST_BANDS - 1 };
enum { ENERGY_BINS = 1024, SUM_LANES = 64, FLOAT32_ZONE = 1 << 15 };
enum { DAMAGED = -1, NO_MEMORY = -2 };

/* By the set of chosen lanes, a byte per lane. Filled once, when the module loads. */
extern uint64_t ranks_of_lanes[256], lanes_moved_last[256];
void fill_lane_orders(void);

/* The splits of a tile, in pre-order: LEAF, or 1 + axis + AXES * filter. */
enum { LEAF = 0 };
typedef struct {
    int shape[AXES];
    uint8_t nodes[LONGEST_TREE];
    int n_nodes;
} Tree;

/* How a tree is grown. */
typedef struct {
    int whole; /* numbers are split reversibly */
    int smallest_split, values_per_trial;
    int cost_of_a_level; /* for its time, in 1024ths of a bit a value */
} Effort;

/* A number stands for `(base + number) * step`, clamped. Unless `gain` is 0, the number is first
 * multiplied by it and rounded. */
typedef struct {
    double base, step, gain, low, high;
} Grid;

/* In steps: how far from zero values are pinned to the grid, and where the clamp holds them. */
typedef struct {
    double size, lowest, highest;
} Zone;

/* A value that decodes to within `reach` keeps the bound, and the zone's rule unless it is pinned.
 */
typedef struct {
    Zone zone;
    double reach, bound;
} Rule;

/* The places that need steps added, or that are beyond the bound even so. */
typedef struct {
    int64_t *positions;
    float *corrections;
    uint8_t *is_beyond;
} Faults;

typedef struct VariableRateLoops {
    int64_t (*grow_tree)(float *values, Tree *tree, Effort);
    int64_t (*split_bands)(float *values, const Tree *tree);
    int64_t (*join_bands)(float *values, const Tree *tree);
    int64_t (*encode_bands)(float *values, const Tree *tree, int n_states, uint8_t *out,
                            int64_t capacity);
    int64_t (*decode_bands)(const uint8_t *data, int64_t size, const Tree *tree, int n_states,
                            const uint8_t *holes, float *values);
    void (*count_energies)(const float *values, int64_t n, int64_t *counts);
    void (*to_numbers)(Matrix x, Grid, float *numbers);
    void (*to_values)(Matrix numbers, Grid, Matrix values);
    int64_t (*find_suspects)(Matrix x, const void *y, double step, double reach,
                             int32_t *positions);
    int64_t (*find_faults)(Matrix x, Matrix numbers, Grid, Rule, Faults);
    void (*sum_differences)(Matrix x, Matrix y, double scale, double *sums);
} VariableRateLoops;
