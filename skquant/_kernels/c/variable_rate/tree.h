/* Wavelet packets: splits a band along whichever axis saves most, while any does. */
#pragma once

#include <stdlib.h>

#include "costs.h"
#include "streaming.h"

enum { SMALLEST_SPLIT = 16 };
enum { TRIAL_VALUES = 512, TRIAL_STRIP = 16, MOST_TRIALS = 32 };
/* Its side information, and the rows that its forecasts take to settle. */
enum { COST_OF_A_BAND = 100 * COST_OF_A_BIT };

/* Below the first, no step of a filter leaves the whole numbers that float32 holds. Below the
 * second, its results stay within the range of the tokens. */
static const float LARGEST_WHOLE_TO_SPLIT = 0x1p21f, LARGEST_TO_SPLIT = 0x1p23f;

/* A band's values are in one buffer, and its halves in the same place of the other. */
typedef struct {
    float *buffers[2], *room;
    Tree *tree;
    int next_node, n_bands;
    Effort effort;
    bool has_holes;
} Walk;

static bool any_hole(const float *values, int n) {
    int32_t found = 0;
    for (int i = 0; i < n; i++) found |= values[i] != values[i];
    return found;
}

static bool start_walk(Walk *walk, float *values, const Tree *tree) {
    const int size = whole_tile(tree).size;
    float *spare = malloc((size + panel_room(size)) * sizeof *spare);
    *walk = (Walk){{values, spare},       spare ? spare + size : NULL, (Tree *)tree, 0, 1, {0},
                   any_hole(values, size)};
    return spare;
}

static int64_t end_walk(Walk *walk) {
    free(walk->buffers[1]);
    return walk->next_node;
}

/* The golden ratio's multiples, scaled to 0 .. last, which no period in the data lines up with. */
static int scattered(int trial, uint32_t multiplier, int last) {
    return (int)((uint64_t)(uint32_t)(multiplier * trial + 0x80000000u) * (last + 1) >> 32);
}

static int64_t cost_of_halves(Panel panel, float gain) {
    return cost_of(panel.low, panel.size, gain) + cost_of(panel.high, panel.size, 1 / gain);
}

/* What a split saves on the whole band, judged on a sample of its lines. `unsplit` is the cost of
 * that sample as it is. It is measured if it is still INT64_MIN, and serves the axis's other
 * filters. */
static int64_t saving_of(const Walk *walk, const float *values, Subband band, int node,
                         int64_t *unsplit) {
    const Filter *filter = &FILTERS[filter_of(node)];
    const Lines lines = lines_of(band, axis_of(node));
    Lines box = {.inner =
                     min_int32(lines.inner, max_int32(TRIAL_STRIP, TRIAL_VALUES / lines.length))};
    box.length = min_int32(lines.length, TRIAL_VALUES / box.inner / 2 * 2);
    box.outer = min_int32(lines.outer, TRIAL_VALUES / (box.inner * box.length));
    const int box_size = box.outer * box.length * box.inner;
    const int n_trials = min_int32(2 + band.size / walk->effort.values_per_trial,
                                   min_int32(band.size / box_size, MOST_TRIALS));
    const Panel panel = panel_at(walk->room, box);
    int64_t before = 0, after = 0;
    for (int trial = 0; trial < n_trials; trial++) {
        const int line = scattered(trial, 0x9E3779B9, lines.outer - box.outer);
        const int row = scattered(trial, 0x6A09E667, lines.length - box.length) & ~1;
        const int column = scattered(trial, 0xBB67AE85, lines.inner - box.inner);
        unzip(values + (line * lines.length + row) * lines.inner + column, lines, panel);
        if (*unsplit == INT64_MIN) before += cost_of_halves(panel, 1);
        run_filter(panel, filter, false, walk->has_holes);
        mark_edges(panel);
        after += cost_of_halves(panel, filter->gain);
    }
    if (*unsplit == INT64_MIN) *unsplit = before;
    return (*unsplit - after) * band.size / (n_trials * box_size);
}

static float peak_of(const float *values, int n) {
    int32_t peak = 0;
    for (int i = 0; i < n; i++)
        peak = max_int32(peak, values[i] == values[i] ? (int32_t)bits_of(fabsf(values[i])) : 0);
    return float_of(peak);
}

/* Small bands take much time for their size. The lowest ones gain most from a split. */
static int smallest_split(const Walk *walk, Subband band) {
    return min_int32(walk->effort.smallest_split, SMALLEST_SPLIT + band.at / 16);
}

/* `peak` bounds the band's magnitudes. */
static int best_split(const Walk *walk, const float *values, Subband band, float *peak) {
    if (band.size < smallest_split(walk, band) || walk->n_bands == MOST_BANDS) return LEAF;
    const int first_filter = walk->effort.whole ? WHOLE_5_3 : SMOOTH_9_7;
    int best = LEAF;
    int64_t most = INT64_MIN, unsplit[AXES];
    for (int axis = 0; axis < AXES; axis++) {
        if (band.shape[axis] < 2) continue;
        const int node = 1 + axis + AXES * first_filter;
        unsplit[axis] = INT64_MIN;
        const int64_t saving = saving_of(walk, values, band, node, &unsplit[axis]);
        if (saving > most) best = node, most = saving;
    }
    for (int filter = first_filter + 1; walk->effort.whole && filter < N_FILTERS; filter++) {
        const int node = 1 + axis_of(best) + AXES * filter;
        const int64_t saving = saving_of(walk, values, band, node, &unsplit[axis_of(best)]);
        if (saving > most) best = node, most = saving;
    }
    const bool pays = most > COST_OF_A_BAND + (int64_t)walk->effort.cost_of_a_level * band.size;
    /* No split raises the peak eightfold, so it seldom has to be measured. */
    const float limit = walk->effort.whole ? LARGEST_WHOLE_TO_SPLIT : LARGEST_TO_SPLIT;
    if (pays && !(*peak < limit)) *peak = peak_of(values, band.size);
    return pays && *peak < limit ? best : LEAF;
}

static void split_from(Walk *walk, Subband band, int depth, bool grows, float peak) {
    float *own = walk->buffers[depth % 2] + band.at,
          *other = walk->buffers[1 - depth % 2] + band.at;
    if (grows) walk->tree->nodes[walk->next_node] = (uint8_t)best_split(walk, own, band, &peak);
    const int node = walk->tree->nodes[walk->next_node++];
    if (node == LEAF) {
        if (depth % 2) memcpy(other, own, band.size * sizeof *own);
        return;
    }
    walk->n_bands++;
    lift_band(own, other, band, node, false, walk->has_holes, walk->room);
    split_from(walk, half_of(band, axis_of(node), false), depth + 1, grows, 8 * peak);
    split_from(walk, half_of(band, axis_of(node), true), depth + 1, grows, 8 * peak);
}

static void join_into(Walk *walk, Subband band, int depth) {
    float *own = walk->buffers[depth % 2] + band.at,
          *other = walk->buffers[1 - depth % 2] + band.at;
    const int node = walk->tree->nodes[walk->next_node++];
    if (node == LEAF) {
        if (depth % 2) memcpy(own, other, band.size * sizeof *own);
        return;
    }
    join_into(walk, half_of(band, axis_of(node), false), depth + 1);
    join_into(walk, half_of(band, axis_of(node), true), depth + 1);
    lift_band(own, other, band, node, true, walk->has_holes, walk->room);
}

static int64_t grow_tree(float *values, Tree *tree, Effort effort) {
    Walk walk;
    if (!start_walk(&walk, values, tree)) return NO_MEMORY;
    walk.effort = effort;
    split_from(&walk, whole_tile(tree), 0, true, INFINITY);
    return end_walk(&walk);
}

static int64_t split_bands(float *values, const Tree *tree) {
    Walk walk;
    if (!start_walk(&walk, values, tree)) return NO_MEMORY;
    split_from(&walk, whole_tile(tree), 0, false, INFINITY);
    return end_walk(&walk);
}

static int64_t join_bands(float *values, const Tree *tree) {
    Walk walk;
    if (!start_walk(&walk, values, tree)) return NO_MEMORY;
    join_into(&walk, whole_tile(tree), 0);
    return end_walk(&walk);
}
