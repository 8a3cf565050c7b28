/* Lists of integers that are mostly small, and sparse lists, which give each one a position. */
#pragma once

#include "boxes.h"

enum { LONGEST_PLAIN_LIST = 24 };
enum { CONSTANT_LIST, NARROW_LIST, WIDE_LIST };

/* Returns the list in scratch memory, or NULL. */
static uint64_t *read_list(Reader *reader, int length) {
    const bool is_plain = length <= LONGEST_PLAIN_LIST;
    const uint64_t layout = is_plain ? CONSTANT_LIST : read_varint(reader);
    if (!expect(reader, layout <= WIDE_LIST, "list")) return NULL;
    if (layout == WIDE_LIST)
        return widened(reader, read_box(reader, flat_places(length), 0), length);
    if (layout == NARROW_LIST)
        return widened(reader, (Integers){0, read_plane(reader, flat_places(length), false), NULL},
                       length);
    uint64_t *list = borrow(reader, length, sizeof *list);
    for (int i = 0; list && i < length; i++)
        list[i] = is_plain || !i ? read_signed(reader) : list[0];
    return reader->status ? NULL : list;
}

/* Numbers to add at a few increasing positions of a tile. */
typedef struct {
    int length;
    const uint64_t *positions, *changes;
} Sparse;

/* The positions are checked to lie below `size`. After a failure, the list is empty. */
static Sparse read_sparse(Reader *reader, int size) {
    const uint64_t length = read_varint(reader), end = size;
    if (!expect(reader, length <= end, "number of exceptions") || !length) return (Sparse){0};
    uint64_t *positions = read_list(reader, (int)length); /* They are gaps at first. */
    for (uint64_t i = 0, next = 0; positions && i < length; next = positions[i++] + 1) {
        if (!expect(reader, positions[i] < end - next, "gap")) break;
        positions[i] += next;
    }
    const uint64_t *changes = read_list(reader, (int)length);
    return changes ? (Sparse){(int)length, positions, changes} : (Sparse){0};
}
