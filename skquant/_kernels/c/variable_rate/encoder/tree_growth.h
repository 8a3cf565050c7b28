/* Chooses a plane's tree, and splits the plane as it goes. Each band is split along the axis that
 * saves most, for as long as any does. The choice is greedy, and judges a split on small samples of
 * the band, so it takes little more time than the transform; a full search could do better. */
#pragma once

#include "../format/lifting/transform.h"
#include "costs.h"

/* A band with a larger magnitude is not split. Below the first limit, no step of a filter leaves
 * the integers that float32 holds. Below the second, its results stay within MAX_INDEX. */
static const float MAX_REVERSIBLE_PEAK = 0x1p21f, MAX_SCALED_PEAK = 0x1p23f;
/* No split multiplies the largest magnitude by more than this, so it seldom has to be measured. */
enum { MAX_PEAK_GROWTH = 8 };

/* The fractional parts of the golden ratio, sqrt(2) and sqrt(3), in 32 bits. Their multiples
 * spread evenly, and line up neither with each other nor with any period in the data. */
static const uint32_t SLAB_STRIDE = 0x9E3779B9, ROW_STRIDE = 0x6A09E667, COLUMN_STRIDE = 0xBB67AE85;

typedef struct {
    Transform transform;
    SplitPolicy policy;
    Tree *tree; /* the nodes chosen so far */
    int n_bands;
} Growth;

/* Returns a trial's place from 0 to `last`. The first trial is in the middle. */
static int trial_position(int trial, uint32_t stride, int last) {
    return (int)((uint64_t)(uint32_t)(stride * trial + 0x80000000u) * (last + 1) >> 32);
}

/* Returns the shape of a trial: at most TRIAL_SIZE numbers, and as long as possible on the axis. */
static Slabs trial_box(Slabs slabs) {
    Slabs box;
    box.width = min_int32(slabs.width, max_int32(MIN_TRIAL_WIDTH, TRIAL_SIZE / slabs.length));
    box.length = min_int32(slabs.length, TRIAL_SIZE / box.width / 2 * 2);
    box.count = min_int32(slabs.count, TRIAL_SIZE / (box.width * box.length));
    return box;
}

static int64_t cost_of_halves(LiftBuffer buffer, float gain) {
    return cost_of(buffer.low, buffer.size, gain) + cost_of(buffer.high, buffer.size, 1 / gain);
}

static int count_numbers(LiftBuffer buffer) {
    int count = 0;
    for (int i = 0; i < buffer.size; i++)
        count += (buffer.low[i] == buffer.low[i]) + (buffer.high[i] == buffer.high[i]);
    return count;
}

static const int64_t NOT_MEASURED = INT64_MIN;

/* Estimates what a split saves on the whole band, from trials on a few boxes of it. `unsplit` is
 * their cost before the split. It is filled in if it is NOT_MEASURED, and then serves for the other
 * filters along the same axis. */
static int64_t estimate_saving(const Growth *growth, const float *numbers, Subband band, int node,
                               int64_t *unsplit) {
    const Filter *filter = &FILTERS[filter_of(node)];
    const Slabs slabs = slabs_along(band, axis_of(node)), box = trial_box(slabs);
    const int box_size = box.count * box.length * box.width;
    const int n_boxes = band.size / box_size;
    const int n_trials = min_int32(MIN_TRIALS + band.size / growth->policy.values_per_trial,
                                   min_int32(n_boxes, MAX_TRIALS));
    const LiftBuffer buffer = lift_buffer_at(growth->transform.scratch, box);
    int64_t before = 0, after = 0;
    int trial = 0, n_seen = 0;
    /* Where most of a band is holes, trials go on until they have met enough numbers. */
    for (; trial < n_trials || (2 * n_seen < n_trials * box_size && trial < n_boxes); trial++) {
        const int slab = trial_position(trial, SLAB_STRIDE, slabs.count - box.count);
        const int row = trial_position(trial, ROW_STRIDE, slabs.length - box.length) & ~1;
        const int column = trial_position(trial, COLUMN_STRIDE, slabs.width - box.width);
        deinterleave(numbers + (slab * slabs.length + row) * slabs.width + column, slabs, buffer);
        const int n_numbers = growth->transform.has_holes ? count_numbers(buffer) : box_size;
        if (!n_numbers) continue;
        n_seen += n_numbers;
        if (*unsplit == NOT_MEASURED) before += cost_of_halves(buffer, 1);
        run_filter(buffer, filter, false, growth->transform.has_holes);
        mark_edges(buffer); /* again, as the filter may have written over them */
        after += cost_of_halves(buffer, filter->gain);
    }
    if (*unsplit == NOT_MEASURED) *unsplit = before;
    return (*unsplit - after) * band.size / (trial * box_size);
}

/* Returns the split that saves most, if it saves enough, and otherwise LEAF. To spare trials, the
 * axis is chosen with one filter, and the other reversible filters are tried on that axis alone. */
static int best_split(const Growth *growth, const float *numbers, Subband band) {
    const SplitPolicy policy = growth->policy;
    const int first_filter = policy.reversible ? REVERSIBLE_5_3 : SCALED_9_7;
    int best = LEAF;
    int64_t best_saving = INT64_MIN, unsplit[AXES];
    for (int axis = 0; axis < AXES; axis++) {
        if (band.shape[axis] < 2) continue;
        const int node = split_node(axis, first_filter);
        unsplit[axis] = NOT_MEASURED;
        const int64_t saving = estimate_saving(growth, numbers, band, node, &unsplit[axis]);
        if (saving > best_saving) best = node, best_saving = saving;
    }
    for (int filter = first_filter + 1; policy.reversible && filter < N_FILTERS; filter++) {
        const int axis = axis_of(best), node = split_node(axis, filter);
        const int64_t saving = estimate_saving(growth, numbers, band, node, &unsplit[axis]);
        if (saving > best_saving) best = node, best_saving = saving;
    }
    const int64_t needed =
        BITS_PER_BAND * COST_OF_A_BIT + (int64_t)policy.level_penalty * band.size;
    return best_saving > needed ? best : LEAF;
}

/* Trials on small bands take much time for their size. The bands at the start of the plane hold
 * the lowest frequencies and gain most from a split, so they may be smaller than the rest. */
static bool is_worth_a_trial(const Growth *growth, Subband band) {
    const int smallest = MIN_SPLIT_SIZE + band.at / SPLIT_SIZE_RAMP;
    return band.size >= min_int32(growth->policy.smallest_split, smallest);
}

/* Returns the largest magnitude. Compared as integers, the floats' maximum is vectorised. */
static float peak_of(const float *numbers, int n) {
    int32_t peak = 0;
    for (int i = 0; i < n; i++)
        peak = max_int32(peak, numbers[i] == numbers[i] ? (int32_t)bits_of(fabsf(numbers[i])) : 0);
    return float_of(peak);
}

/* Chooses a band's node, splits it, and goes on into its halves. No magnitude exceeds `peak`. */
static void grow_subtree(Growth *growth, Subband band, int depth, float peak) {
    const float *numbers = band_at_depth(&growth->transform, band, depth);
    const float limit = growth->policy.reversible ? MAX_REVERSIBLE_PEAK : MAX_SCALED_PEAK;
    const bool may_split = growth->n_bands < MAX_BANDS && is_worth_a_trial(growth, band);
    int node = may_split ? best_split(growth, numbers, band) : LEAF;
    if (node != LEAF && peak >= limit) peak = peak_of(numbers, band.size);
    if (peak >= limit) node = LEAF;

    growth->tree->nodes[growth->tree->n_nodes++] = (uint8_t)node;
    if (node == LEAF) {
        move_leaf(&growth->transform, band, depth, false);
        return;
    }
    growth->n_bands++;
    lift_band(&growth->transform, band, depth, node, false);
    grow_subtree(growth, half_of(band, axis_of(node), false), depth + 1, MAX_PEAK_GROWTH * peak);
    grow_subtree(growth, half_of(band, axis_of(node), true), depth + 1, MAX_PEAK_GROWTH * peak);
}

/* Fills in the nodes of a tree whose shape is valid, and replaces the numbers by its bands.
 * Returns the number of nodes, or NO_MEMORY. */
static int64_t grow_tree(float *numbers, Tree *tree, SplitPolicy policy) {
    Growth growth = {.policy = policy, .tree = tree, .n_bands = 1};
    if (!start_transform(&growth.transform, numbers, plane_size(tree))) return NO_MEMORY;
    tree->n_nodes = 0;
    grow_subtree(&growth, root_band(tree), 0, INFINITY);
    end_transform(&growth.transform);
    return tree->n_nodes;
}
