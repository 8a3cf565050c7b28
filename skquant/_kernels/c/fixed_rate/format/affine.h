/* Works out the offset and the gain of each position, for one group after another. */
#pragma once

#include "../../numbers.h"
#include "arguments.h"

/* A place in a vector. Cursors save a division for every position. */
typedef struct {
    int64_t index; /* of the entry */
    int64_t used;  /* how many of that entry's `stride` positions lie behind */
} VectorCursor;

/* An AffineMap, written out for one group, with cursors at the start of the next. */
typedef struct {
    ALIGNED double offsets[GROUP], gains[GROUP], fallbacks[GROUP];
    VectorCursor offset_cursors[MAX_VECTORS], gain_cursors[MAX_VECTORS];
} GroupAffine;

static void start_cursors(Vectors vectors, uint64_t position, VectorCursor *cursors) {
    for (int k = 0; k < vectors.count; k++) {
        const uint64_t stride = vectors.layout[k].stride, length = vectors.layout[k].length;
        cursors[k] = (VectorCursor){position / stride % length, position % stride};
    }
}

/* Makes `group` the one that `advance_affine` fills in next. */
static void seek_affine(const AffineMap *affine, uint64_t group, GroupAffine *local) {
    start_cursors(affine->offsets, group * GROUP, local->offset_cursors);
    start_cursors(affine->gains, group * GROUP, local->gain_cursors);
}

static void start_affine(const AffineMap *affine, uint64_t first_group, GroupAffine *local) {
    for (int i = 0; i < GROUP; i++) local->fallbacks[i] = affine->fallback;
    for (int i = 0; i < GROUP; i++) local->offsets[i] = affine->centre, local->gains[i] = 1;
    seek_affine(affine, first_group, local);
}

/* Returns the offsets that a record's head asks for. A head of 0 stands for a group of zeros. */
TEMPLATE const double *offsets_for(int head, const GroupAffine *local) {
    static const double zeros[GROUP];
    return head >= USES_OFFSET ? local->offsets : head ? local->fallbacks : zeros;
}

/* Adds or multiplies `n` entries into `out`. The first vector starts from `initial` instead. */
TEMPLATE void combine_run(const double *restrict entries, int step, bool multiplies, bool is_first,
                          double initial, int n, double *restrict out) {
    for (int i = 0; i < n; i++) {
        const double so_far = is_first ? initial : out[i];
        out[i] = multiplies ? so_far * entries[i * step] : so_far + entries[i * step];
    }
}

/* Combines one vector into a group: in runs of consecutive entries if its stride is 1, and
 * otherwise in runs of one entry. */
TEMPLATE void combine_vector(VectorLayout v, const double *values, bool multiplies, bool is_first,
                             double initial, VectorCursor *cursor, double *out) {
    for (int at = 0, n; at < GROUP; at += n) {
        const double *entries = values + v.start + cursor->index;
        if (v.stride == 1) {
            n = (int)min_int64(GROUP - at, v.length - cursor->index);
            combine_run(entries, 1, multiplies, is_first, initial, n, out + at);
            cursor->index += n;
        } else {
            n = (int)min_int64(GROUP - at, v.stride - cursor->used);
            combine_run(entries, 0, multiplies, is_first, initial, n, out + at);
            if ((cursor->used += n) == v.stride) cursor->used = 0, cursor->index++;
        }
        if (cursor->index == v.length) cursor->index = 0;
    }
}

TEMPLATE void combine_vectors(Vectors v, bool multiplies, double initial, VectorCursor *cursors,
                              double *out) {
    if (v.count) combine_vector(v.layout[0], v.values, multiplies, true, initial, cursors, out);
    for (int k = 1; k < v.count; k++)
        combine_vector(v.layout[k], v.values, multiplies, false, initial, cursors + k, out);
}

static void spread_vectors(const AffineMap *affine, GroupAffine *local) {
    combine_vectors(affine->offsets, false, affine->centre, local->offset_cursors, local->offsets);
    combine_vectors(affine->gains, true, 1, local->gain_cursors, local->gains);
}

/* Fills in the next group's offsets and gains. */
TEMPLATE void advance_affine(const AffineMap *affine, GroupAffine *local) {
    if (affine->offsets.count || affine->gains.count) spread_vectors(affine, local);
}
