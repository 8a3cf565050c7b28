/* One page of one component: a record for each group, and then the mask of its holes. */
#pragma once

#include "../inflate.h"
#include "../values.h"

enum { GROUPS_PER_PAGE = 512, PAGE = GROUPS_PER_PAGE * GROUP, BITMAP_BYTES = GROUP / 8 };

/* The kinds of hole are NaN, the two infinities, and the markers. */
enum { NON_FINITE_KINDS = 3, MOST_HOLE_KINDS = NON_FINITE_KINDS + MOST_MARKERS };

/* Groups that cannot be decoded where they belong go through a buffer of this many. It changes only
 * the speed. */
enum { BUFFERED_GROUPS = 16 };

typedef struct {
    const Extent *extent;
    Decoding decoding;
    int record_size; /* 0 if the component is constant */
} Component;

/* A component is constant if all its ordinary values are equal. It then has no records. */
static bool is_constant(const Extent *extent) {
    return is_at_most(extent->type, extent->high, extent->low);
}

/* Only the first marker, the fill value, can lie within the range. */
static Ordinary ordinary_of(const Extent *extent) {
    const Type type = extent->type;
    Ordinary ordinary = {.low = real_of(type, extent->low), .high = real_of(type, extent->high)};
    if (!extent->n_markers) return ordinary;
    uint64_t below = extent->markers[0], above = below;
    if (ordinary.low < real_of(type, below) && real_of(type, above) < ordinary.high) {
        step_value(type, false, &below), step_value(type, true, &above);
        ordinary.below = real_of(type, below), ordinary.above = real_of(type, above);
    }
    return ordinary;
}

/* Reads the rest of the page as its mask. `values` gets the value of each bitmap. */
static Mask read_page_mask(Reader *reader, const Extent *extent, int n_groups, double *values) {
    Mask mask = {.bitmap_size = n_groups * BITMAP_BYTES, .values = values};
    if (!reader->rest.size) return mask;
    const double non_finite[NON_FINITE_KINDS] = {double_of(0x7FF8000000000000), INFINITY,
                                                 -INFINITY};
    const uint64_t kinds = read_fixed(reader, 1);
    const int n_kinds = NON_FINITE_KINDS + extent->n_markers;
    expect(reader, kinds && kinds >> n_kinds == 0, "mask");
    for (int kind = 0; kind < n_kinds; kind++)
        if (kinds >> kind & 1)
            values[mask.count++] =
                kind < NON_FINITE_KINDS
                    ? non_finite[kind]
                    : real_of(extent->type, extent->markers[kind - NON_FINITE_KINDS]);
    mask.bitmaps = inflated(reader, reader->rest, mask.count * mask.bitmap_size, "mask");
    return mask;
}

static void fill_constant_groups(double value, Mask mask, Matrix groups) {
    for (int i = 0; i < groups.rows * GROUP; i++) {
        double found = value;
        for (int k = 0; k < mask.count; k++)
            if (mask.bitmaps[k * mask.bitmap_size + i / 8] >> i % 8 & 1) found = mask.values[k];
        if (groups.itemsize == 4)
            ((float *)groups.data)[i] = (float)found;
        else
            ((double *)groups.data)[i] = found;
    }
}

typedef struct {
    const Component *component;
    uint64_t first_group; /* counted in the component */
    const uint8_t *records;
    Mask mask;
} Page;

/* Decodes `count` groups from the page's group `first`, as float32 or float64. */
static void decode_groups(const Reader *reader, Page page, int first, int count, void *out) {
    const Component *component = page.component;
    const int itemsize = max_int32(component->extent->type.itemsize, 4);
    const Matrix groups = {.data = out, .rows = count, .cols = GROUP, .itemsize = itemsize};
    if (page.mask.count) page.mask.bitmaps += first * BITMAP_BYTES;
    if (component->record_size)
        reader->loops->dequantize_groups(page.records + first * component->record_size,
                                         page.first_group + first, &component->decoding, page.mask,
                                         groups);
    else
        fill_constant_groups(component->decoding.ordinary.low, page.mask, groups);
}

/* Decodes the page's positions from `start` up to `stop`, to places that are `stride` bytes apart.
 */
static void decode_positions(const Reader *reader, Page page, int start, int stop, char *out,
                             int stride) {
    const int itemsize = page.component->extent->type.itemsize;
    const bool may_be_direct = itemsize > 2 && stride == itemsize && (uintptr_t)out % itemsize == 0;
    for (int n; start < stop; start += n, out += n * stride) {
        const int first = start / GROUP, skipped = start % GROUP;
        if (may_be_direct && !skipped && stop - start >= GROUP) {
            n = (stop - start) / GROUP * GROUP;
            decode_groups(reader, page, first, n / GROUP, out);
            continue;
        }
        ALIGNED union {
            float narrow[BUFFERED_GROUPS * GROUP];
            double wide[BUFFERED_GROUPS * GROUP];
        } buffer;
        ALIGNED uint16_t halves[BUFFERED_GROUPS * GROUP];
        n = min_int32(stop - start, BUFFERED_GROUPS * GROUP - skipped);
        decode_groups(reader, page, first, (skipped + n + GROUP - 1) / GROUP, &buffer);
        if (itemsize == 2) reader->loops->narrow(buffer.narrow, skipped + n, false, halves);
        const char *values = itemsize == 2 ? (char *)halves : (char *)&buffer;
        FOR_ITEMSIZE(itemsize, copy_strided, values + skipped * itemsize, itemsize, out, stride, n);
    }
}
