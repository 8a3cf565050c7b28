/* A box: integers of up to 64 bits on four axes. Its holes may hold any integer. */
#pragma once

#include "../inflate.h"
#include "integers.h"
#include "planes.h"

/* A box starts with its layout. Those before these four count the bits below its highest plane. */
enum { STRIDED_BOX = 45, SUMMED_BOX, DEFLATED_BOX, PALETTE_BOX };
enum { PLANE_BITS = 20, DEEPEST_NESTING = 4 };

static Integers read_centred_plane(Reader *reader, Places places) {
    const uint64_t centre = read_signed(reader);
    return (Integers){centre, read_plane(reader, places, false), NULL};
}

static Integers read_stacked_planes(Reader *reader, Places places, int low_bits) {
    const uint64_t first = read_signed(reader);
    uint64_t *sums = borrow_zeros(reader, places.size, sizeof *sums);
    const Scratch *mark = reader->scratch;
    for (int shift = low_bits;; shift = max_int32(shift - PLANE_BITS, 0)) {
        const Integers plane = read_centred_plane(reader, places);
        if (reader->status) return (Integers){0};
        for (int at = 0; at < places.size; at += INTEGER_RUN) {
            uint64_t run[INTEGER_RUN];
            const int n = min_int32(INTEGER_RUN, places.size - at);
            copy_integers(plane, at, n, run);
            for (int i = 0; i < n; i++) sums[at + i] += run[i] << shift;
        }
        release_since(reader, mark);
        if (!shift) return (Integers){first, NULL, sums};
    }
}

/* Spreads numbers of `width` bytes over the places that are no holes. They come column by column,
 * of a matrix with `n_rows` rows. */
TEMPLATE void spread_bytes(int width, const uint8_t *restrict bytes, Places places, int n_rows,
                           uint64_t *restrict offsets) {
    const int n_columns = places.size / n_rows;
    if (n_rows == 1 && !places.holes) {
        for (int i = 0; i < places.size; i++) offsets[i] = little_endian(bytes + i * width, width);
        return;
    }
    for (int column = 0; column < n_columns; column++)
        for (int i = column; i < places.size; i += n_columns) {
            const bool is_hole = places.holes && places.holes[i];
            offsets[i] = is_hole ? 0 : little_endian(bytes, width);
            bytes += is_hole ? 0 : width;
        }
}

static Integers read_deflated_box(Reader *reader, Places places) {
    const uint64_t first = read_signed(reader);
    const uint64_t width = read_varint(reader);
    const uint64_t is_turned = read_varint(reader);
    expect(reader, 0 < width && width <= 8 && is_turned <= 1, "box");
    const Bytes stream = read_bytes(reader, read_varint(reader));
    uint64_t *offsets = borrow(reader, places.size, sizeof *offsets);
    const uint8_t *bytes = inflated(reader, stream, width * count_present(places), "box");
    if (!bytes) return (Integers){0};
    int n_rows = 1;
    for (int axis = 0; is_turned && axis < AXES && n_rows == 1; axis++) n_rows = places.shape[axis];
    width == 1 ? spread_bytes(1, bytes, places, n_rows, offsets)
               : spread_bytes((int)width, bytes, places, n_rows, offsets);
    return (Integers){first, NULL, offsets};
}

static Integers read_box(Reader *reader, Places places, int depth);

/* Reads a palette of this length and a box of ranks, and looks the ranks up. */
static Integers read_palette(Reader *reader, uint64_t stored_length, Places places, int depth) {
    if (!expect(reader, 0 < stored_length && stored_length <= (uint64_t)places.size, "palette"))
        return (Integers){0};
    const int length = (int)stored_length;
    uint64_t *palette = widened(reader, read_box(reader, flat_places(length), depth), length);
    const Integers ranks = read_box(reader, places, depth);
    if (reader->status) return (Integers){0};
    for (int i = 1; i < length; i++) palette[i] += palette[i - 1];
    return look_up_ranks(reader, palette, length, ranks, places.size);
}

/* `depth` counts the boxes that enclose this one. */
static Integers read_box(Reader *reader, Places places, int depth) {
    const uint64_t layout = read_varint(reader);
    if (layout == 0) return read_centred_plane(reader, places);
    if (layout < STRIDED_BOX) return read_stacked_planes(reader, places, (int)layout);
    if (layout == DEFLATED_BOX) return read_deflated_box(reader, places);
    if (!expect(reader, layout <= PALETTE_BOX && depth < DEEPEST_NESTING, "box"))
        return (Integers){0};
    if (layout == PALETTE_BOX) return read_palette(reader, read_varint(reader), places, depth + 1);

    const uint64_t first = read_signed(reader);
    const uint64_t stride = layout == STRIDED_BOX ? read_signed(reader) : 1;
    uint64_t *inner = widened(reader, read_box(reader, places, depth + 1), places.size);
    if (!inner) return (Integers){0};
    uint64_t sum = first;
    if (layout == STRIDED_BOX)
        for (int i = 0; i < places.size; i++) inner[i] = first + stride * inner[i];
    else
        for (int i = 0; i < places.size; i++)
            inner[i] = sum += places.holes && places.holes[i] ? 0 : inner[i];
    return (Integers){0, NULL, inner};
}

/* A method's integers are a box, or a palette of the distinct ones and a box of ranks. */
static Integers read_integers(Reader *reader, Places places) {
    const uint64_t length = read_varint(reader);
    return length ? read_palette(reader, length, places, 0) : read_box(reader, places, 0);
}
