/* The transform of a whole plane: lifts at each node of its tree, on the way down to split the
 * plane into bands, and on the way up to join them.
 *
 * A split cannot work in place, so it reads one buffer and writes the same stretch of another. The
 * plane and a spare copy take turns, and only bands at odd depths have to be copied home. */
#pragma once

#include "../../../allocator.h"
#include "buffered.h"
#include "pipelined.h"

/* Slabs of at least this many numbers are pipelined, if their rows fill a vector. It changes only
 * the speed: a pipeline takes a few rows to fill and drain, which a small slab does not repay. */
enum { MIN_PIPELINED_SLAB = 1024 };

/* The floats that a LiftBuffer needs. It holds at most BUFFERED_NUMBERS, or a few rows more. Its
 * rows of NaN at most double that, and it has one more row, which is at most half a slab. */
enum { LIFT_SCRATCH_SIZE = 2 * BUFFERED_NUMBERS + MIN_PIPELINED_SLAB / 2 };

typedef struct {
    float *buffers[2]; /* the plane's numbers, and the spare copy */
    float *scratch;    /* of LIFT_SCRATCH_SIZE */
    bool has_holes;
} Transform;

static bool any_hole(const float *numbers, int n) {
    int32_t found = 0;
    for (int i = 0; i < n; i++) found |= numbers[i] != numbers[i];
    return found;
}

/* Returns whether there was memory. If so, `end_transform` must follow. */
static bool start_transform(Transform *transform, float *numbers, int size) {
    float *spare = SKQ_MALLOC((size + LIFT_SCRATCH_SIZE) * sizeof *spare);
    if (spare) *transform = (Transform){{numbers, spare}, spare + size, any_hole(numbers, size)};
    return spare;
}

static void end_transform(Transform *transform) {
    SKQ_FREE(transform->buffers[1]);
}

/* Returns where a band's numbers are while the transform is at its depth in the tree. */
static float *band_at_depth(const Transform *transform, Subband band, int depth) {
    return transform->buffers[depth % 2] + band.at;
}

/* Splits a band into its halves, one depth down; or with `undo`, joins them. */
static void lift_band(const Transform *transform, Subband band, int depth, int node, bool undo) {
    float *joined = band_at_depth(transform, band, depth);
    float *halves = band_at_depth(transform, band, depth + 1);
    const Filter *filter = &FILTERS[filter_of(node)];
    const Slabs slabs = slabs_along(band, axis_of(node));
    if (slabs.width >= VECTOR && slabs.length * slabs.width >= MIN_PIPELINED_SLAB)
        lift_pipelined(joined, halves, slabs, filter, undo, transform->has_holes);
    else
        lift_buffered(joined, halves, slabs, filter, undo, transform->has_holes,
                      transform->scratch);
}

/* Copies a leaf from the buffer of its depth to the plane; or with `undo`, the other way. */
static void move_leaf(const Transform *transform, Subband band, int depth, bool undo) {
    float *in_plane = transform->buffers[0] + band.at, *in_spare = transform->buffers[1] + band.at;
    if (depth % 2)
        memcpy(undo ? in_spare : in_plane, undo ? in_plane : in_spare, band.size * sizeof(float));
}

/* Splits or joins a band by the subtree that starts at `nodes`. Returns the end of the subtree. */
static const uint8_t *lift_subtree(const Transform *transform, Subband band, int depth,
                                   const uint8_t *nodes, bool undo) {
    const int node = *nodes++;
    if (node == LEAF) {
        move_leaf(transform, band, depth, undo);
        return nodes;
    }
    if (!undo) lift_band(transform, band, depth, node, false);
    nodes = lift_subtree(transform, half_of(band, axis_of(node), false), depth + 1, nodes, undo);
    nodes = lift_subtree(transform, half_of(band, axis_of(node), true), depth + 1, nodes, undo);
    if (undo) lift_band(transform, band, depth, node, true);
    return nodes;
}

static int64_t lift_plane(float *numbers, const Tree *tree, bool undo) {
    Transform transform;
    if (!is_valid_tree(tree)) return DAMAGED;
    if (!start_transform(&transform, numbers, plane_size(tree))) return NO_MEMORY;
    lift_subtree(&transform, root_band(tree), 0, tree->nodes, undo);
    end_transform(&transform);
    return tree->n_nodes;
}

/* Replaces a plane's numbers by its bands. Returns the number of nodes, DAMAGED or NO_MEMORY. */
static inline int64_t split_bands(float *numbers, const Tree *tree) {
    return lift_plane(numbers, tree, false);
}

/* The inverse of `split_bands`. */
static inline int64_t join_bands(float *numbers, const Tree *tree) {
    return lift_plane(numbers, tree, true);
}
