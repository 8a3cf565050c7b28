/* One tile of one component: a mask, a method and patches; or else its values as they are. The
 * extension calls `decode_tile` too. */
#pragma once

#include "markers.h"
#include "methods.h"

/* A last axis that is shorter than this is coded as the first. */
enum { SHORTEST_ROW = 8 };

TEMPLATE void copy_raw_values(int itemsize, const uint8_t *restrict bytes, int size, bool is_bool,
                              void *restrict values) {
    if (itemsize == 1 && is_bool)
        for (int i = 0; i < size; i++) set_bits(1, values, i, bytes[i] != 0);
    else if (is_little_endian())
        memcpy(values, bytes, size * itemsize);
    else
        for (int i = 0; i < size; i++)
            set_bits(itemsize, values, i, little_endian(bytes + i * itemsize, itemsize));
}

/* Reads the rest of the bytes as a tile, into aligned `values` in coded order. */
static void read_tile(Reader *reader, Places places, const Extent *clamp, void *values) {
    const Type type = clamp->type;
    if (reader->rest.size == (size_t)places.size * type.itemsize) {
        FOR_ITEMSIZE(type.itemsize, copy_raw_values, reader->rest.data, places.size,
                     type.kind == BOOL_KIND, values);
        return;
    }
    places.holes = read_mask(reader, places);
    read_method(reader, places, clamp, values);
    if (reader->status) return;
    avoid_markers(clamp, places.size, values);
    if (places.holes) fill_tile_holes(reader, places.holes, places.size, clamp, values);
    const Sparse patches = read_sparse(reader, places.size);
    for (int i = 0; i < patches.length; i++) {
        const int at = (int)patches.positions[i];
        const uint64_t ordinal =
            ordinal_of(type, bits_at(type.itemsize, values, at)) + patches.changes[i];
        from_ordinals(type, &ordinal, 1, values, at);
    }
    expect(reader, !reader->rest.size, "size");
}

/* Where a tile goes. It has at least one axis, and from 1 to MAX_TILE_SIZE values. */
typedef struct {
    int ndim, shape[SKQ_MAX_NDIM];
    int first_row, n_rows;           /* those that are wanted, along the first axis */
    char *out;                       /* for the first value of `first_row` */
    ptrdiff_t strides[SKQ_MAX_NDIM]; /* in bytes */
} Destination;

/* Lists the axes that are longer than 1 in the order in which they are coded. Returns their number.
 */
static int list_coded_axes(const Destination *to, int *axes) {
    int n_axes = 0;
    for (int axis = 0; axis < to->ndim; axis++)
        if (to->shape[axis] > 1) axes[n_axes++] = axis;
    if (n_axes > 1 && to->shape[axes[n_axes - 1]] < SHORTEST_ROW) {
        const int last = axes[n_axes - 1];
        memmove(axes + 1, axes, (n_axes - 1) * sizeof *axes);
        axes[0] = last;
    }
    return n_axes;
}

/* A loop of the copy from coded order to the destination. */
typedef struct {
    int length;
    ptrdiff_t from_stride, to_stride;
} CopyAxis;

static void copy_box(int itemsize, const CopyAxis *axes, int n_axes, const char *from, char *to) {
    if (n_axes == 0)
        memcpy(to, from, itemsize);
    else if (n_axes == 1)
        FOR_ITEMSIZE(itemsize, copy_strided, from, axes->from_stride, to, axes->to_stride,
                     axes->length);
    else
        for (int i = 0; i < axes->length; i++)
            copy_box(itemsize, axes + 1, n_axes - 1, from + i * axes->from_stride,
                     to + i * axes->to_stride);
}

/* Decodes the rest of the reader's bytes. It goes straight to the destination if that has the coded
 * layout, and otherwise through a copy. */
static void decode_tile(Reader *reader, const Extent *clamp, const Destination *to) {
    const int itemsize = clamp->type.itemsize;
    int axes[SKQ_MAX_NDIM];
    const int n_axes = list_coded_axes(to, axes);
    CopyAxis copy[SKQ_MAX_NDIM];
    Places places = flat_places(1);
    ptrdiff_t skipped = 0;
    bool is_direct = to->n_rows == to->shape[0] && (uintptr_t)to->out % itemsize == 0;
    for (int k = n_axes - 1; k >= 0; k--) {
        const int axis = axes[k], length = to->shape[axis];
        copy[k] = (CopyAxis){axis ? length : to->n_rows, places.size * itemsize, to->strides[axis]};
        if (axis == 0) skipped = to->first_row * copy[k].from_stride;
        is_direct &= copy[k].from_stride == copy[k].to_stride;
        places.shape[max_int32(AXES - n_axes + k, 0)] *= length; /* Leading axes are merged. */
        places.size *= length;
    }
    const Scratch *mark = reader->scratch;
    char *values = is_direct ? to->out : borrow(reader, places.size, itemsize);
    if (!reader->status) read_tile(reader, places, clamp, values);
    if (!reader->status && !is_direct) copy_box(itemsize, copy, n_axes, values + skipped, to->out);
    release_since(reader, mark);
}
