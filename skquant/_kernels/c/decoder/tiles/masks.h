/* A mask gives each position a kind of one byte. Masks hold a tile's holes, signs and layers. */
#pragma once

#include "../values.h"
#include "lists.h"

enum { ORDINARY, NAN_HOLE, INFINITY_HOLE, MINUS_INFINITY_HOLE, ZERO_HOLE, FIRST_MARKER };

/* The layouts between the first two of these hold runs of the changes along axis `layout - 1`. */
enum { ALL_ZERO, PLAIN_RUNS = AXES, MASK_OF_INTEGERS, MASK_OF_BITS };

static void read_runs(Reader *reader, int size, uint8_t *kinds) {
    const uint64_t n_edges = read_varint(reader);
    uint64_t kind = read_varint(reader);
    if (!expect(reader, n_edges < (uint64_t)size && kind < 256, "mask")) return;
    const uint64_t *lengths[2]; /* each less 1, of the even runs and of the odd ones */
    lengths[0] = read_list(reader, (int)(n_edges + 1) / 2);
    lengths[1] = read_list(reader, (int)n_edges / 2);
    const uint64_t *changes = read_list(reader, (int)n_edges);
    if (!changes) return;
    int at = 0;
    for (int run = 0; run < (int)n_edges; kind ^= changes[run++]) {
        const uint64_t length = lengths[run % 2][run / 2] + 1;
        if (!expect(reader, 0 < length && length < (uint64_t)(size - at), "mask")) return;
        memset(kinds + at, (uint8_t)kind, (size_t)length);
        at += (int)length;
    }
    memset(kinds + at, (uint8_t)kind, size - at);
}

/* Replaces each kind by the running XOR of those up to it along an axis. */
static void accumulate_along(Places places, int axis, uint8_t *kinds) {
    int width = 1;
    for (int later = axis + 1; later < AXES; later++) width *= places.shape[later];
    for (int row = 0; row < places.size / width; row++) {
        if (row % places.shape[axis] == 0) continue;
        uint8_t *restrict current = kinds + row * width;
        const uint8_t *restrict above = current - width;
        for (int i = 0; i < width; i++) current[i] ^= above[i];
    }
}

static void read_kinds_as_integers(Reader *reader, Places places, uint8_t *kinds) {
    const Integers integers = read_integers(reader, places);
    for (int at = 0; !reader->status && at < places.size; at += INTEGER_RUN) {
        uint64_t run[INTEGER_RUN];
        const int n = min_int32(INTEGER_RUN, places.size - at);
        copy_integers(integers, at, n, run);
        for (int i = 0; i < n; i++) kinds[at + i] = (uint8_t)run[i];
    }
}

/* Writes a byte of 0 or 1 for each of eight bits. The product has bit i at the top of byte 7 - i.
 */
TEMPLATE void unpack_byte(uint8_t byte, uint8_t *kinds) {
    const uint64_t spread = byte * 0x8040201008040201u;
    UNROLL
    for (int i = 0; i < 8; i++) kinds[i] = spread >> (63 - 8 * i) & 1;
}

static void read_kinds_as_bits(Reader *reader, Places places, uint8_t *restrict kinds) {
    const int n_bits = count_present(places);
    const uint8_t *bytes = read_bytes(reader, (n_bits + 7) / 8).data;
    if (reader->status) return;
    int at = 0;
    for (unsigned bit = 0; bit < (unsigned)n_bits;) {
        /* Eight places without a hole take their bits at once. */
        if (bit + 8 <= (unsigned)n_bits && (!places.holes || !bits_at(8, places.holes + at, 0))) {
            unpack_byte((bytes[bit / 8] | bytes[(bit + 7) / 8] << 8) >> bit % 8 & 0xFF, kinds + at);
            at += 8, bit += 8;
            continue;
        }
        for (const int stop = at + 8; at < stop && bit < (unsigned)n_bits; at++) {
            kinds[at] = bytes[bit / 8] >> bit % 8 & 1;
            bit += !places.holes || !places.holes[at];
        }
    }
    memset(kinds + at, 0, places.size - at);
}

/* Returns the kinds in scratch memory, with 0 in the holes of `places`. Returns NULL if the mask
 * says that all are 0, or after a failure. */
static const uint8_t *read_mask(Reader *reader, Places places) {
    const uint64_t layout = read_varint(reader);
    if (!expect(reader, layout <= MASK_OF_BITS, "mask") || layout == ALL_ZERO) return NULL;
    uint8_t *kinds = borrow(reader, places.size, 1);
    const Scratch *mark = reader->scratch;
    if (layout == MASK_OF_BITS)
        read_kinds_as_bits(reader, places, kinds);
    else if (layout == MASK_OF_INTEGERS)
        read_kinds_as_integers(reader, places, kinds);
    else
        read_runs(reader, places.size, kinds);
    release_since(reader, mark);
    if (reader->status) return NULL;
    if (layout < PLAIN_RUNS) accumulate_along(places, (int)layout - 1, kinds);
    for (int i = 0; places.holes && i < places.size; i++) kinds[i] &= -(places.holes[i] == 0);
    return kinds;
}

static int largest_kind(const uint8_t *kinds, int size) {
    uint8_t largest = 0;
    for (int i = 0; i < size; i++) largest = kinds[i] > largest ? kinds[i] : largest;
    return largest;
}

TEMPLATE void put_where_kind(int itemsize, const uint8_t *restrict kinds, uint8_t kind, int size,
                             uint64_t bits, void *restrict values) {
    for (int i = 0; i < size; i++) {
        const uint64_t old = bits_at(itemsize, values, i);
        set_bits(itemsize, values, i, old ^ ((old ^ bits) & (0 - (uint64_t)(kinds[i] == kind))));
    }
}

static uint64_t value_of_hole(const Extent *clamp, int kind) {
    const int itemsize = clamp->type.itemsize;
    const uint64_t infinity = infinity_bits(itemsize), sign = sign_bit(itemsize);
    if (kind == NAN_HOLE) return infinity | infinity >> 1; /* which sets the fraction's top bit */
    if (kind < ZERO_HOLE) return kind == INFINITY_HOLE ? infinity : sign | infinity;
    return kind == ZERO_HOLE ? 0 : clamp->markers[kind - FIRST_MARKER];
}

/* Gives each hole the value of its kind. */
static void fill_tile_holes(Reader *reader, const uint8_t *kinds, int size, const Extent *clamp,
                            void *values) {
    const int largest = largest_kind(kinds, size);
    if (!expect(reader, largest < FIRST_MARKER + clamp->n_markers, "mask")) return;
    for (int kind = NAN_HOLE; kind <= largest; kind++) {
        if (!memchr(kinds, kind, size)) continue;
        if (!expect(reader, kind >= ZERO_HOLE || clamp->type.kind == FLOAT_KIND, "mask")) return;
        FOR_ITEMSIZE(clamp->type.itemsize, put_where_kind, kinds, (uint8_t)kind, size,
                     value_of_hole(clamp, kind), values);
    }
}
