/* Values of any real type. One value is held as its bits, in the low end of a uint64_t. */
#pragma once

#include "reader.h"

typedef enum { FLOAT_KIND, BOOL_KIND, SIGNED_KIND, UNSIGNED_KIND } TypeKind;

/* The type of a real array, or of one component of a complex one. */
typedef struct {
    TypeKind kind;
    int itemsize;
} Type;

enum { MOST_MARKERS = 5 };

/* A component's ordinary values lie from `low` to `high`, and none is a marker. */
typedef struct {
    Type type;
    uint64_t low, high;
    int n_markers;
    uint64_t markers[MOST_MARKERS];
} Extent;

/* The inverse of `bits_at`. */
TEMPLATE void set_bits(int itemsize, void *values, ptrdiff_t i, uint64_t bits) {
    uint8_t *place = (uint8_t *)values + i * itemsize;
    const uint16_t two = (uint16_t)bits;
    const uint32_t four = (uint32_t)bits;
    if (itemsize == 1) *place = (uint8_t)bits;
    if (itemsize == 2) memcpy(place, &two, 2);
    if (itemsize == 4) memcpy(place, &four, 4);
    if (itemsize == 8) memcpy(place, &bits, 8);
}

/* Copies `n` values. A stride is the distance from one to the next, in bytes. */
TEMPLATE void copy_strided(int itemsize, const char *restrict from, ptrdiff_t from_stride,
                           char *restrict to, ptrdiff_t to_stride, ptrdiff_t n) {
    if (from_stride == itemsize && to_stride == itemsize)
        memcpy(to, from, n * itemsize);
    else
        for (ptrdiff_t i = 0; i < n; i++)
            memcpy(to + i * to_stride, from + i * from_stride, itemsize);
}

TEMPLATE uint64_t sign_bit(int itemsize) {
    return (uint64_t)1 << (8 * itemsize - 1);
}

static inline uint64_t infinity_bits(int itemsize) {
    return itemsize == 2 ? 0x7C00 : itemsize == 4 ? 0x7F800000 : 0x7FF0000000000000;
}

/* A negative float's bits grow as it falls. Flipping all but the sign puts them in order. */
TEMPLATE uint64_t flip_if_negative(int itemsize, uint64_t bits) {
    return bits ^ (0 - (bits >> (8 * itemsize - 1) & 1)) % sign_bit(itemsize);
}

/* Ordinals count a type's values in order. An integer's ordinal is the integer. */
static inline uint64_t ordinal_of(Type type, uint64_t bits) {
    const uint64_t sign = sign_bit(type.itemsize);
    if (type.kind == FLOAT_KIND) bits = flip_if_negative(type.itemsize, bits);
    return type.kind == FLOAT_KIND || type.kind == SIGNED_KIND ? (bits ^ sign) - sign : bits;
}

TEMPLATE void put_ordinals(int itemsize, TypeKind kind, const uint64_t *restrict ordinals, int n,
                           void *restrict values) {
    if (kind == FLOAT_KIND)
        for (int i = 0; i < n; i++)
            set_bits(itemsize, values, i, flip_if_negative(itemsize, ordinals[i]));
    else if (itemsize == 1 && kind == BOOL_KIND)
        for (int i = 0; i < n; i++) set_bits(1, values, i, ordinals[i] != 0);
    else
        for (int i = 0; i < n; i++) set_bits(itemsize, values, i, ordinals[i]);
}

/* Writes the values that have these ordinals, from position `at` on. */
static inline void from_ordinals(Type type, const uint64_t *ordinals, int n, void *values, int at) {
    FOR_ITEMSIZE(type.itemsize, put_ordinals, type.kind, ordinals, n,
                 (char *)values + at * type.itemsize);
}

/* Keys compare as their values do, so a float's two zeros have the same key. */
static inline uint64_t key_of(Type type, uint64_t bits) {
    const uint64_t sign = sign_bit(type.itemsize);
    if (type.kind == FLOAT_KIND && bits & sign) return sign - (bits ^ sign);
    return type.kind == FLOAT_KIND || type.kind == SIGNED_KIND ? bits ^ sign : bits;
}

static inline bool is_at_most(Type type, uint64_t a, uint64_t b) {
    return key_of(type, a) <= key_of(type, b);
}

static inline bool is_in_range(const Extent *extent, uint64_t bits) {
    return is_at_most(extent->type, extent->low, bits) &&
           is_at_most(extent->type, bits, extent->high);
}

/* Returns whether the bits are those of a finite value. */
static inline bool is_finite_value(Type type, uint64_t bits) {
    if (type.kind == BOOL_KIND) return bits <= 1;
    return type.kind != FLOAT_KIND || bits % sign_bit(type.itemsize) < infinity_bits(type.itemsize);
}

/* Moves a finite value to the next one above or below it. Returns false if there is none. */
static inline bool step_value(Type type, bool upward, uint64_t *bits) {
    const uint64_t sign = sign_bit(type.itemsize), all = sign + (sign - 1);
    if (type.kind == FLOAT_KIND) {
        if (*bits % sign == 0) *bits = upward ? 0 : sign;
        *bits += upward == !(*bits & sign) ? 1 : UINT64_MAX;
    } else {
        if (key_of(type, *bits) == (upward ? all : 0)) return false;
        *bits = (*bits + (upward ? 1 : UINT64_MAX)) & all;
    }
    return is_finite_value(type, *bits);
}

/* Returns a finite float's value. */
static inline double real_of(Type type, uint64_t bits) {
    if (type.itemsize == 8) return double_of(bits);
    if (type.itemsize == 4) return float_of((uint32_t)bits);
    const int exponent = bits >> 10 & 31, fraction = bits & 1023;
    const double magnitude =
        exponent ? ldexp(1024 + fraction, exponent - 25) : ldexp(fraction, -24);
    return bits & 0x8000 ? -magnitude : magnitude;
}
