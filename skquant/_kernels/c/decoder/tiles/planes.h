/* A plane's fields: its tree and its stream. The loops decode them, by docs/format-planes.md. */
#pragma once

#include "../reader.h"

/* The positions that a structure covers. */
typedef struct {
    int shape[AXES], size;
    const uint8_t *holes; /* a byte for each position, not 0 at a hole; or NULL if there are none */
} Places;

enum { MOST_NODES_FOR_32_STATES = 7 };

static Places flat_places(int length) {
    return (Places){{1, 1, 1, length}, length, NULL};
}

static int count_present(Places places) {
    int n_holes = 0;
    for (int i = 0; places.holes && i < places.size; i++) n_holes += places.holes[i] != 0;
    return places.size - n_holes;
}

/* Turns a stored node into the loops' numbering, in which the trellis's filter comes first. A node
 * that the plane cannot have becomes one that the loops refuse. */
static uint8_t node_of(int digit, bool has_trellis) {
    if (has_trellis) return digit <= AXES ? (uint8_t)digit : UINT8_MAX;
    return digit ? (uint8_t)(digit + AXES) : 0;
}

/* Returns the plane's numbers in scratch memory, with NaN in the holes; or NULL. */
static float *read_plane(Reader *reader, Places places, bool has_trellis) {
    const uint64_t n_nodes = read_varint(reader);
    const uint64_t stream_size = read_varint(reader);
    expect(reader, n_nodes <= MAX_TREE_NODES, "tree");
    const Bytes digits = read_bytes(reader, (n_nodes + 1) / 2);
    const Bytes stream = read_bytes(reader, stream_size);
    float *numbers = borrow(reader, places.size, sizeof *numbers);
    if (!numbers) return NULL;

    /* No nodes stand for one leaf, in which all the numbers lie in a row. */
    Tree tree = {.shape = {1, 1, 1, places.size}, .n_nodes = n_nodes ? (int)n_nodes : 1};
    if (n_nodes) memcpy(tree.shape, places.shape, sizeof tree.shape);
    for (int i = 0; i < (int)n_nodes; i++)
        tree.nodes[i] = node_of(digits.data[i / 2] >> (i % 2 ? 0 : 4) & 15, has_trellis);
    const int n_states = !has_trellis ? 0 : n_nodes <= MOST_NODES_FOR_32_STATES ? 32 : 8;

    int64_t result = reader->loops->decode_bands(stream.data, stream.size, &tree, n_states,
                                                 places.holes, numbers);
    if (result >= 0 && n_nodes > 1) result = reader->loops->join_bands(numbers, &tree);
    if (result == NO_MEMORY) fail(reader, SKQ_OUT_OF_MEMORY);
    return expect(reader, result >= 0, "stream") ? numbers : NULL;
}
