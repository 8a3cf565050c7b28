/* The methods by which a tile holds its ordinary values. Each writes a value for every position,
 * and may write anything into the holes. */
#pragma once

#include "grids.h"
#include "masks.h"

enum {
    CONSTANT,
    ORDINALS,
    INTEGER_STEPS,
    ROUNDED_STEPS,
    TRELLIS_STEPS,
    SHIFTED_STEPS,
    FRACTIONS,
    COMPANDED,
    LAYERS,
};
enum { MOST_LAYERS = 8, MOST_DECIMALS = 22 };

TEMPLATE void fill_with_bits(int itemsize, uint64_t bits, int size, void *values) {
    for (int i = 0; i < size; i++) set_bits(itemsize, values, i, bits);
}

static void read_constant(Reader *reader, int size, Type type, void *values) {
    const uint64_t bits = read_fixed(reader, type.itemsize);
    FOR_ITEMSIZE(type.itemsize, fill_with_bits, type.kind == BOOL_KIND ? bits != 0 : bits, size,
                 values);
}

/* The integers are ordinals; or, unless `step` is 0, they count steps of ordinals. */
static void read_ordinals(Reader *reader, Places places, uint64_t step, const Extent *clamp,
                          void *values) {
    const Integers integers = read_integers(reader, places);
    for (int at = 0; !reader->status && at < places.size; at += INTEGER_RUN) {
        uint64_t run[INTEGER_RUN];
        const int n = min_int32(INTEGER_RUN, places.size - at);
        copy_integers(integers, at, n, run);
        if (step) integer_multiples(run, n, step, clamp);
        from_ordinals(clamp->type, run, n, values, at);
    }
}

/* Returns the offsets as floats or doubles, as the loops take them. It uses up `integers`. */
static Matrix offsets_as_numbers(Integers integers, int size) {
    if (!integers.wide) return flat_matrix(integers.narrow, size, 4);
    for (int i = 0; i < size; i++) {
        const double number = (double)(int64_t)integers.wide[i];
        memcpy(integers.wide + i, &number, sizeof number);
    }
    return flat_matrix(integers.wide, size, 8);
}

/* Reads any of the three methods that have a grid. */
static void read_steps(Reader *reader, uint64_t method, Places places, const Expander *expander,
                       const Extent *clamp, void *values) {
    expect(reader, ROUNDED_STEPS <= method && method <= SHIFTED_STEPS, "method");
    const double phase = method == SHIFTED_STEPS ? (double)read_varint(reader) : 0;
    Grid grid = {.step = read_float64(reader)};
    grid.gain = (double)read_varint(reader);
    expect(reader, 0 < grid.step && grid.step < INFINITY, "step");
    Matrix numbers;
    if (method == TRELLIS_STEPS) {
        grid.base = read_float64(reader);
        expect(reader, isfinite(grid.base), "base");
        numbers = flat_matrix(read_plane(reader, places, true), places.size, 4);
    } else {
        const Integers integers = read_integers(reader, places);
        grid.base = (double)(int64_t)integers.base * grid.gain + phase;
        numbers = offsets_as_numbers(integers, places.size);
    }
    values_on_grid(reader, numbers, grid, expander, read_sparse(reader, places.size), clamp,
                   values);
}

/* Reads any method but LAYERS. */
static void read_layer(Reader *reader, uint64_t method, Places places, const Extent *clamp,
                       void *values) {
    const bool is_float = clamp->type.kind == FLOAT_KIND;
    if (method == CONSTANT) {
        read_constant(reader, places.size, clamp->type, values);
    } else if (method == ORDINALS) {
        read_ordinals(reader, places, 0, clamp, values);
    } else if (method == INTEGER_STEPS) {
        const uint64_t step = read_varint(reader);
        expect(reader, !is_float && 0 < step && step <= INT64_MAX, "step");
        read_ordinals(reader, places, step, clamp, values);
    } else if (method == FRACTIONS) {
        const double factor = read_float64(reader);
        const uint64_t digits = read_varint(reader);
        const bool is_unit = 0 < factor && factor < INFINITY && digits <= MOST_DECIMALS;
        if (!expect(reader, is_float && is_unit, "unit")) return;
        const Integers counts = read_integers(reader, places);
        fractions(reader, counts, places.size, factor, (int)digits, clamp, values);
    } else if (method == COMPANDED) {
        expect(reader, is_float, "method");
        Expander expander = {.knee = read_float64(reader)};
        expect(reader, 0 <= expander.knee && expander.knee < INFINITY, "knee");
        expander.negative = read_mask(reader, places);
        read_steps(reader, read_varint(reader), places, &expander, clamp, values);
    } else {
        read_steps(reader, method, places, NULL, clamp, values);
    }
}

TEMPLATE void copy_unless(int itemsize, const uint8_t *restrict skipped, int size,
                          const void *restrict from, void *restrict to) {
    for (int i = 0; i < size; i++) {
        const uint64_t kept = bits_at(itemsize, to, i), copied = bits_at(itemsize, from, i);
        set_bits(itemsize, to, i, kept ^ ((kept ^ copied) & (0 - (uint64_t)(skipped[i] == 0))));
    }
}

/* A mask gives each position its layer, which has the other layers' positions as further holes. */
static void read_layers(Reader *reader, Places places, const Extent *clamp, void *values) {
    const int size = places.size, itemsize = clamp->type.itemsize;
    const uint64_t n_layers = read_varint(reader);
    const uint8_t *layer_of = read_mask(reader, places);
    if (!layer_of) layer_of = borrow_zeros(reader, size, 1);
    uint8_t *others = borrow(reader, size, 1);
    void *layer_values = borrow(reader, size, itemsize);
    if (!layer_values) return;
    expect(reader, n_layers <= MOST_LAYERS && largest_kind(layer_of, size) < (int)n_layers,
           "layer");
    const Scratch *mark = reader->scratch;
    Places in_layer = places;
    in_layer.holes = others;
    for (uint8_t layer = 0; !reader->status && layer < n_layers; layer++) {
        for (int i = 0; i < size; i++) others[i] = layer_of[i] != layer;
        for (int i = 0; places.holes && i < size; i++) others[i] |= places.holes[i];
        /* The first layer writes every position, and the others write over it. */
        read_layer(reader, read_varint(reader), in_layer, clamp, layer ? layer_values : values);
        if (layer && !reader->status)
            FOR_ITEMSIZE(itemsize, copy_unless, others, size, layer_values, values);
        release_since(reader, mark);
    }
}

static void read_method(Reader *reader, Places places, const Extent *clamp, void *values) {
    const uint64_t method = read_varint(reader);
    if (reader->status) return;
    method == LAYERS ? read_layers(reader, places, clamp, values)
                     : read_layer(reader, method, places, clamp, values);
}
