/* The tree of splits that cuts a plane into bands: a wavelet packet. Any band may be halved along
 * any axis, which suits more kinds of data than a fixed pyramid, for half a byte a node.
 *
 * Nodes are listed in pre-order, low half first. The bands replace the plane's numbers in the same
 * order, each in C order. For a plane of 4 x 6, and the nodes {rows, columns, LEAF, LEAF, LEAF}:
 *
 *     the places that each band stands for      the numbers after the transform
 *                 a b a b a b
 *                 c c c c c c                   a a a a a a b b b b b b c c c c c c c c c c c c
 *                 a b a b a b
 *                 c c c c c c
 */
#pragma once

#include "../floats.h"
#include "plane.h"

/* A node is a LEAF, or `1 + axis + AXES * filter`. lifting/filters.h has the filters. */
enum { LEAF = 0, N_FILTERS = 4 };

static inline int split_node(int axis, int filter) {
    return 1 + axis + AXES * filter;
}

static inline int axis_of(int node) {
    return (node - 1) % AXES;
}

static inline int filter_of(int node) {
    return (node - 1) / AXES;
}

/* A band, at a leaf of the tree or on the way to one. */
typedef struct {
    int shape[AXES];
    int first, stride[AXES]; /* the places in the plane that it stands for */
    int at, size;            /* where it lies among the bands */
} Subband;

/* Returns the whole plane as a band. Its shape must be valid. */
static inline Subband root_band(const Tree *tree) {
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

/* Lists the leaves in order. Returns their number, or 0 unless the shape is valid and the nodes
 * form exactly one tree, in which every split has a known filter and two places to part. */
static inline int list_leaves(const Tree *tree, Subband leaves[MAX_BANDS]) {
    if (!plane_size(tree) || tree->n_nodes > MAX_TREE_NODES) return 0;
    /* One half waits for each split above a band. There are at most 22: 18 for the size, and one
     * for each axis whose length is not a power of two. */
    Subband waiting[32] = {root_band(tree)};
    int n_waiting = 1, n_leaves = 0;
    for (int i = 0; i < tree->n_nodes; i++) {
        if (n_waiting == 0) return 0;
        const Subband band = waiting[--n_waiting];
        const int node = tree->nodes[i];
        if (node == LEAF) {
            if (n_leaves == MAX_BANDS) return 0;
            leaves[n_leaves++] = band;
            continue;
        }
        if (filter_of(node) >= N_FILTERS || band.shape[axis_of(node)] < 2) return 0;
        waiting[n_waiting++] = half_of(band, axis_of(node), true);
        waiting[n_waiting++] = half_of(band, axis_of(node), false);
    }
    return n_waiting ? 0 : n_leaves;
}

static inline bool is_valid_tree(const Tree *tree) {
    Subband leaves[MAX_BANDS];
    return list_leaves(tree, leaves);
}

TEMPLATE void blank_row(const uint8_t *restrict holes, int stride, int n, float *restrict numbers) {
    const uint32_t nan_bits = 0x7FC00000;
    for (int i = 0; i < n; i++)
        numbers[i] = float_of(-(uint32_t)(holes[i * stride] != 0) & nan_bits);
}

/* Fills a band with NaN where the places that it stands for are holes, and with 0 elsewhere.
 * `holes` has a byte for each place in the plane, or is NULL if there are none. */
static inline void blank_band(const uint8_t *holes, Subband band, float *numbers) {
    if (!holes) {
        fill_floats(numbers, band.size, 0);
        return;
    }
    const int *stride = band.stride;
    for (int i = 0; i < band.shape[0]; i++)
        for (int j = 0; j < band.shape[1]; j++)
            for (int k = 0; k < band.shape[2]; k++, numbers += band.shape[3]) {
                const uint8_t *row =
                    holes + band.first + i * stride[0] + j * stride[1] + k * stride[2];
                /* As constants, the three commonest strides are vectorised. */
                stride[3] == 1   ? blank_row(row, 1, band.shape[3], numbers)
                : stride[3] == 2 ? blank_row(row, 2, band.shape[3], numbers)
                : stride[3] == 4 ? blank_row(row, 4, band.shape[3], numbers)
                                 : blank_row(row, stride[3], band.shape[3], numbers);
            }
}
