/* Spreads the per-axis vectors over one group after another. */
#pragma once

#include "../numbers.h"
#include "fixed_rate.h"

typedef struct {
    int64_t index, used; /* a vector's entry, and how many of its positions are behind */
} VectorCursor;

typedef struct {
    ALIGNED double offsets[GROUP], gains[GROUP], fallbacks[GROUP];
    VectorCursor offset_cursors[MAX_VECTORS], gain_cursors[MAX_VECTORS];
} GroupFrame;

static void start_cursors(Vectors vectors, uint64_t position, VectorCursor *cursors) {
    for (int k = 0; k < vectors.count; k++) {
        const uint64_t stride = vectors.layout[k].stride, length = vectors.layout[k].length;
        cursors[k] = (VectorCursor){position / stride % length, position % stride};
    }
}

static void seek_frame(const Frame *frame, uint64_t group, GroupFrame *own) {
    start_cursors(frame->offsets, group * GROUP, own->offset_cursors);
    start_cursors(frame->gains, group * GROUP, own->gain_cursors);
}

static void start_frame(const Frame *frame, uint64_t first_group, GroupFrame *own) {
    for (int i = 0; i < GROUP; i++) own->fallbacks[i] = frame->fallback;
    for (int i = 0; i < GROUP; i++) own->offsets[i] = frame->centre, own->gains[i] = 1;
    seek_frame(frame, first_group, own);
}

/* The offsets that a record with this header has. */
TEMPLATE const double *offsets_for(int header, const GroupFrame *own) {
    static const double zeros[GROUP];
    return header >= USES_OFFSET ? own->offsets : header ? own->fallbacks : zeros;
}

/* Adds or multiplies `n` entries into `out`. The first vector starts from `initial` instead. */
TEMPLATE void combine_run(const double *restrict entries, int step, bool multiplies, bool is_first,
                          double initial, int n, double *restrict out) {
    for (int i = 0; i < n; i++) {
        const double so_far = is_first ? initial : out[i];
        out[i] = multiplies ? so_far * entries[i * step] : so_far + entries[i * step];
    }
}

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

static void spread_vectors(const Frame *frame, GroupFrame *own) {
    combine_vectors(frame->offsets, false, frame->centre, own->offset_cursors, own->offsets);
    combine_vectors(frame->gains, true, 1, own->gain_cursors, own->gains);
}

/* Fills in the next group's offsets and gains. */
TEMPLATE void advance_frame(const Frame *frame, GroupFrame *own) {
    if (frame->offsets.count || frame->gains.count) spread_vectors(frame, own);
}
