/* The bands that a tree cuts a tile into. They lie one after another, each in C order. */
#pragma once

#include "../numbers.h"
#include "variable_rate.h"

enum { N_FILTERS = 4, VECTOR = 8 };

typedef struct {
    int shape[AXES];
    int first, stride[AXES]; /* the places in the tile that the band stands for */
    int at, size;            /* where it lies among the bands */
} Subband;

static inline Subband whole_tile(const Tree *tree) {
    Subband band = {.size = 1};
    for (int axis = AXES - 1; axis >= 0; axis--) {
        band.shape[axis] = tree->shape[axis];
        band.stride[axis] = band.size;
        band.size *= tree->shape[axis];
    }
    return band;
}

/* The low half stands for the even places along the axis, and the high half for the odd ones. */
static inline Subband half_of(Subband band, int axis, bool high) {
    Subband half = band;
    int across = band.size / band.shape[axis], n_low = (band.shape[axis] + 1) / 2;
    half.shape[axis] = high ? band.shape[axis] - n_low : n_low;
    half.size = half.shape[axis] * across;
    half.at += high * n_low * across;
    half.first += high * band.stride[axis];
    half.stride[axis] *= 2;
    return half;
}

static inline int axis_of(int node) {
    return (node - 1) % AXES;
}

static inline int filter_of(int node) {
    return (node - 1) / AXES;
}

/* Lists the leaves, lowest first. Returns their number, or 0 if the nodes are not a tree. */
static inline int list_leaves(const Tree *tree, Subband leaves[MOST_BANDS]) {
    Subband waiting[32] = {whole_tile(tree)}; /* a tile can be halved at most 22 times */
    int n_waiting = 1, n_leaves = 0;
    for (int i = 0; i < tree->n_nodes; i++) {
        if (n_waiting == 0) return 0;
        const Subband band = waiting[--n_waiting];
        const int node = tree->nodes[i];
        if (node == LEAF) {
            if (n_leaves == MOST_BANDS) return 0;
            leaves[n_leaves++] = band;
            continue;
        }
        if (filter_of(node) >= N_FILTERS || band.shape[axis_of(node)] < 2) return 0;
        waiting[n_waiting++] = half_of(band, axis_of(node), true);
        waiting[n_waiting++] = half_of(band, axis_of(node), false);
    }
    return n_waiting ? 0 : n_leaves;
}

TEMPLATE void copy_block(const float *restrict from, float *restrict to, int n, float factor) {
    for (int i = 0; i < n; i++) to[i] = from[i] * factor;
}

/* Runs are often short, so the last block overlaps the one before, in place of a scalar tail. */
TEMPLATE void copy_run(const float *from, float *to, int n, float factor) {
    if (n >= 8 * VECTOR) {
        for (int at = 0; at < n - 2 * VECTOR; at += 2 * VECTOR)
            copy_block(from + at, to + at, 2 * VECTOR, factor);
        copy_block(from + n - 2 * VECTOR, to + n - 2 * VECTOR, 2 * VECTOR, factor);
    } else if (n >= VECTOR) {
        for (int at = 0; at < n - VECTOR; at += VECTOR)
            copy_block(from + at, to + at, VECTOR, factor);
        copy_block(from + n - VECTOR, to + n - VECTOR, VECTOR, factor);
    } else if (n >= 4) {
        copy_block(from, to, 4, factor), copy_block(from + n - 4, to + n - 4, 4, factor);
    } else {
        to[0] = from[0] * factor, to[n / 2] = from[n / 2] * factor,
        to[n - 1] = from[n - 1] * factor;
    }
}

/* Ties go to even. Baseline x86 has no instruction for it, and would call the library. */
TEMPLATE float nearest_whole(float value) {
#ifdef USES_AVX2
    return rintf(value);
#else
    const float magnitude = fabsf(value), shift = magnitude < 0x1p23f ? 0x1p23f : 0;
    return copysignf((magnitude + shift) - shift, value);
#endif
}

static inline void fill_floats(float *values, int n, float value) {
    for (int i = 0; i < n; i++) values[i] = value;
}
