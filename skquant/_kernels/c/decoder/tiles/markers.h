/* Moves an ordinary value that was rounded to a marker on to the next value of its type. */
#pragma once

#include "../values.h"

static bool is_marker(const Extent *clamp, uint64_t bits) {
    for (int i = 0; i < clamp->n_markers; i++)
        if (key_of(clamp->type, bits) == key_of(clamp->type, clamp->markers[i])) return true;
    return false;
}

/* Moves a value up or down until it is no marker. Returns false if the type ends first. */
static bool step_off_markers(const Extent *clamp, bool upward, uint64_t *bits) {
    while (is_marker(clamp, *bits))
        if (!step_value(clamp->type, upward, bits)) return false;
    return true;
}

/* Returns the next ordinary value above the marker; or below it, if only that is in the range. */
static uint64_t nearest_ordinary(const Extent *clamp, uint64_t marker) {
    uint64_t below = marker, above = marker;
    const bool has_below = step_off_markers(clamp, false, &below);
    const bool has_above = step_off_markers(clamp, true, &above);
    if (has_above && is_in_range(clamp, above)) return above;
    if (has_below && is_in_range(clamp, below)) return below;
    return has_above ? above : has_below ? below : marker;
}

/* Only the bits in `compared` have to match. */
TEMPLATE void replace_bits(int itemsize, void *values, int size, uint64_t old, uint64_t compared,
                           uint64_t replacement) {
    for (int i = 0; i < size; i++) {
        const uint64_t bits = bits_at(itemsize, values, i), differing = (bits ^ old) & compared;
        /* Comparing no more bits than there are lets the loop be vectorised. */
        const bool differs = itemsize == 8 ? differing != 0 : (uint32_t)differing != 0;
        set_bits(itemsize, values, i, differs ? bits : replacement);
    }
}

static void avoid_markers(const Extent *clamp, int size, void *values) {
    const Type type = clamp->type;
    for (int i = 0; i < clamp->n_markers; i++) {
        const uint64_t marker = clamp->markers[i], sign = sign_bit(type.itemsize);
        if (!is_in_range(clamp, marker)) continue;
        const bool is_float_zero = type.kind == FLOAT_KIND && marker % sign == 0;
        FOR_ITEMSIZE(type.itemsize, replace_bits, values, size, marker,
                     is_float_zero ? ~sign : UINT64_MAX, nearest_ordinary(clamp, marker));
    }
}
