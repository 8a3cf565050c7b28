/* Turns a group's residuals into values, and keeps those in the range (steps 4, 6 and 7). */
#pragma once

#include <stdlib.h>

#include "affine.h"
#include "powers.h"

/* How many values `place_first` tries. The number changes only the speed. */
enum { PLACED_FIRST = 16 };

/* A group's value is its residual * 2**exponent * gain + offset. */
typedef struct {
    int exponent;
    const double *offsets, *gains;
    bool has_gains;
    bool is_uniform; /* Every position has the same offset, and no gain. */
} Placement;

TEMPLATE Placement placement_of(int head, const AffineMap *affine, const GroupAffine *local) {
    const bool uses_offset = head >= USES_OFFSET, has_gains = affine->gains.count;
    return (Placement){
        .exponent = min_int32(((head & ~USES_OFFSET) >> 3) - EXPONENT_BIAS, 1023),
        .offsets = offsets_for(head, local),
        .gains = local->gains,
        .has_gains = has_gains,
        .is_uniform = !has_gains && !(uses_offset && affine->offsets.count),
    };
}

TEMPLATE double placed_value(const float *residuals, const Placement *p, double factor,
                             bool has_gains, int i) {
    const double sized = residuals[i] * factor;
    return (has_gains ? sized * p->gains[i] : sized) + p->offsets[i];
}

/* Returns whether floats give the bits that the format defines in doubles. A sum of two floats is
 * rounded the same either way. The product is exact unless it underflows, and then the offset is 0
 * or swamps it. */
TEMPLATE bool floats_suffice(const Placement *p) {
    const double offset = p->offsets[0];
    return p->is_uniform && abs(p->exponent) < 50 && (float)offset == offset &&
           (offset == 0 || fabs(offset) > 0x1p-80);
}

TEMPLATE bool place_floats(const float *restrict residuals, const Placement *p, bool in_floats,
                           bool has_gains, const Ordinary *o, int n, float *restrict out) {
    const double factor = power_of_two(p->exponent);
    const float low = (float)o->low, high = (float)o->high, offset = (float)p->offsets[0];
    int32_t clamped = 0;
    NO_UNROLL
    for (int i = 0; i < n; i++) {
        const float wanted = in_floats ? residuals[i] * (float)factor + offset
                                       : (float)placed_value(residuals, p, factor, has_gains, i);
        out[i] = max_float(min_float(wanted, high), low);
        clamped |= -(out[i] != wanted);
    }
    return clamped;
}

TEMPLATE bool place_doubles(const float *restrict residuals, const Placement *p, bool has_gains,
                            const Ordinary *o, int n, double *restrict out) {
    const double factor = power_of_two(p->exponent);
    int64_t clamped = 0;
    NO_UNROLL
    for (int i = 0; i < n; i++) {
        const double wanted = placed_value(residuals, p, factor, has_gains, i);
        out[i] = max_double(min_double(wanted, o->high), o->low);
        clamped |= -(int64_t)(out[i] != wanted);
    }
    return clamped;
}

/* Returns whether any value had to be clamped. */
TEMPLATE bool place_values(const float *restrict residuals, const Placement *p, const Ordinary *o,
                           int itemsize, int n, void *restrict out) {
    if (itemsize == 8)
        return p->has_gains ? place_doubles(residuals, p, true, o, n, out)
                            : place_doubles(residuals, p, false, o, n, out);
    if (floats_suffice(p)) return place_floats(residuals, p, true, false, o, n, out);
    return p->has_gains ? place_floats(residuals, p, false, true, o, n, out)
                        : place_floats(residuals, p, false, false, o, n, out);
}

NOINLINE bool place_first(const float *restrict residuals, const Placement *p, const Ordinary *o,
                          int itemsize, void *restrict out) {
    return place_values(residuals, p, o, itemsize, PLACED_FIRST, out);
}

NOINLINE bool place_group(const float *restrict residuals, const Placement *p, const Ordinary *o,
                          int itemsize, void *restrict out) {
    return place_values(residuals, p, o, itemsize, GROUP, out);
}

/* A value that would round to the marker within the range becomes the value just above it. */
static void avoid_marker(const Ordinary *o, int itemsize, void *group) {
    if (itemsize == 4) {
        float *x = group, below = (float)o->below, above = (float)o->above;
        for (int i = 0; i < GROUP; i++) x[i] = x[i] > below ? max_float(x[i], above) : x[i];
    } else {
        double *x = group;
        for (int i = 0; i < GROUP; i++) x[i] = x[i] > o->below ? max_double(x[i], o->above) : x[i];
    }
}
