/* Arithmetic on single numbers, and reading and writing floats of either width, in forms that
 * compilers vectorise. */
#pragma once

#include <float.h>
#include <math.h>
#include <stddef.h>
#include <string.h>

#include "types.h"

/* A TEMPLATE is copied into each caller, where its constant arguments fold away. */
#ifdef _MSC_VER
#define TEMPLATE static __forceinline
#define NO_UNROLL
#define UNROLL
#define NOINLINE static __declspec(noinline)
#else
#define TEMPLATE static inline __attribute__((always_inline))
/* This keeps a short loop from being unrolled whole, so that it is vectorised instead. */
#define NO_UNROLL _Pragma("GCC unroll 4")
/* This unrolls an inner loop, so that the loop around it can be vectorised. */
#define UNROLL _Pragma("GCC unroll 32")
/* GCC forgets `restrict` when it inlines a function, and may then stop vectorising its loop. */
#define NOINLINE static __attribute__((noinline, unused))
#endif

#define ALIGNED _Alignas(64)

/* If either argument is NaN, a minimum or maximum is `b`. That is what x86 does in one
 * instruction, where fmin and fmax need several. */
TEMPLATE float min_float(float a, float b) {
    return a < b ? a : b;
}

TEMPLATE float max_float(float a, float b) {
    return a > b ? a : b;
}

TEMPLATE double min_double(double a, double b) {
    return a < b ? a : b;
}

TEMPLATE double max_double(double a, double b) {
    return a > b ? a : b;
}

TEMPLATE int32_t min_int32(int32_t a, int32_t b) {
    return a < b ? a : b;
}

TEMPLATE int32_t max_int32(int32_t a, int32_t b) {
    return a > b ? a : b;
}

TEMPLATE int64_t min_int64(int64_t a, int64_t b) {
    return a < b ? a : b;
}

TEMPLATE int64_t max_int64(int64_t a, int64_t b) {
    return a > b ? a : b;
}

/* This is fused where the back end can, so use it only where the last bit does not matter. */
TEMPLATE float multiply_add(float a, float b, float c) {
#ifdef USES_AVX2
    return __builtin_fmaf(a, b, c);
#else
    return a * b + c;
#endif
}

TEMPLATE uint32_t bits_of(float value) {
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

TEMPLATE float float_of(uint32_t bits) {
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

TEMPLATE uint64_t bits_of_double(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

TEMPLATE double double_of(uint64_t bits) {
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* Chooses between two floats by masking their bits. Where a loop has several `?:` on floats, GCC
 * combines their conditions into many more instructions than this takes. */
TEMPLATE float either(bool condition, float if_so, float if_not) {
    const uint32_t mask = -(uint32_t)condition;
    return float_of((bits_of(if_so) & mask) | (bits_of(if_not) & ~mask));
}

/* Returns the smaller of two floats that are not negative, by comparing their bits as integers,
 * for the same reason. NaN gives the limit. */
TEMPLATE float at_most(float value, float limit) {
    return float_of(min_int32((int32_t)bits_of(value), (int32_t)bits_of(limit)));
}

/* Calls a TEMPLATE with a constant item size as its first argument, so that its loop is compiled
 * for each size. */
#define FOR_ITEMSIZE(itemsize, function, ...) \
    ((itemsize) == 1   ? function(1, __VA_ARGS__) \
     : (itemsize) == 2 ? function(2, __VA_ARGS__) \
     : (itemsize) == 4 ? function(4, __VA_ARGS__) \
                       : function(8, __VA_ARGS__))

/* This copies bytes, so the array may hold floats, and need not be aligned. */
TEMPLATE uint64_t bits_at(int itemsize, const void *values, ptrdiff_t i) {
    const uint8_t *place = (const uint8_t *)values + i * itemsize;
    uint16_t two;
    uint32_t four;
    uint64_t eight;
    if (itemsize == 1) return *place;
    if (itemsize == 2) return memcpy(&two, place, 2), two;
    if (itemsize == 4) return memcpy(&four, place, 4), four;
    return memcpy(&eight, place, 8), eight;
}

TEMPLATE bool is_little_endian(void) {
    const uint16_t one = 1;
    return bits_at(1, &one, 0);
}

TEMPLATE double value_at(const void *values, int itemsize, int64_t i) {
    return itemsize == 4 ? ((const float *)values)[i] : ((const double *)values)[i];
}

static inline void load_values(Matrix x, int64_t at, int64_t n, double *restrict out) {
    for (int64_t i = 0; i < n; i++) out[i] = value_at(x.data, x.itemsize, at + i);
}

/* Clamps to +-largest, and lets NaN through. With a constant in place of the argument,
 * GCC emits nine vector instructions rather than a minimum and a maximum. */
TEMPLATE void put_value(void *values, int itemsize, int64_t i, double value, double largest) {
    if (itemsize == 4) {
        float high = (float)largest, low = -high, capped = min_float(high, (float)value);
        ((float *)values)[i] = max_float(low, capped);
    } else {
        double low = -largest, capped = min_double(largest, value);
        ((double *)values)[i] = max_double(low, capped);
    }
}
