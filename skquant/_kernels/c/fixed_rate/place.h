/* Gives a group that is rotated back its size and its offsets, and keeps it in the range. */
#pragma once

#include <stdlib.h>

#include "fold.h"
#include "frame.h"
#include "masks.h"
#include "powers.h"

/* Two steps of Newton's method, damped where hardly a value can still move. */
enum { BALANCE_ROUNDS = 2, FEWEST_FREE = 16 };
enum { PLACED_FIRST = 16 };

typedef struct {
    int exponent;
    const double *offsets, *gains;
    bool has_gains, is_uniform; /* uniform: one offset, and no gains */
} Placement;

TEMPLATE Placement placement_of(int header, const Frame *frame, const GroupFrame *own) {
    const bool uses_offset = header >= USES_OFFSET, has_gains = frame->gains.count;
    return (Placement){
        .exponent = min_int32(((header & ~USES_OFFSET) >> 3) - EXPONENT_BIAS, 1023),
        .offsets = offsets_for(header, own),
        .gains = own->gains,
        .has_gains = has_gains,
        .is_uniform = !has_gains && !(uses_offset && frame->offsets.count),
    };
}

TEMPLATE double placed_value(const float *rotated, const Placement *p, double factor,
                             bool has_gains, int i) {
    const double sized = rotated[i] * factor;
    return (has_gains ? sized * p->gains[i] : sized) + p->offsets[i];
}

/* A sum of two floats is rounded the same, with or without a detour through double. The product is
 * exact unless it underflows, and then the offset is 0 or swamps it. */
TEMPLATE bool floats_suffice(const Placement *p) {
    const double offset = p->offsets[0];
    return p->is_uniform && abs(p->exponent) < 50 && (float)offset == offset &&
           (offset == 0 || fabs(offset) > 0x1p-80);
}

TEMPLATE bool place_floats(const float *restrict rotated, const Placement *p, bool in_floats,
                           bool has_gains, const Ordinary *o, int n, float *restrict out) {
    const double factor = power_of_two(p->exponent);
    const float low = (float)o->low, high = (float)o->high, offset = (float)p->offsets[0];
    int32_t clamped = 0;
    NO_UNROLL
    for (int i = 0; i < n; i++) {
        const float wanted = in_floats ? rotated[i] * (float)factor + offset
                                       : (float)placed_value(rotated, p, factor, has_gains, i);
        out[i] = max_float(min_float(wanted, high), low);
        clamped |= -(out[i] != wanted);
    }
    return clamped;
}

TEMPLATE bool place_doubles(const float *restrict rotated, const Placement *p, bool has_gains,
                            const Ordinary *o, int n, double *restrict out) {
    const double factor = power_of_two(p->exponent);
    int64_t clamped = 0;
    NO_UNROLL
    for (int i = 0; i < n; i++) {
        const double wanted = placed_value(rotated, p, factor, has_gains, i);
        out[i] = max_double(min_double(wanted, o->high), o->low);
        clamped |= -(int64_t)(out[i] != wanted);
    }
    return clamped;
}

/* Returns whether any value had to be clamped. */
TEMPLATE bool place_values(const float *restrict rotated, const Placement *p, const Ordinary *o,
                           int itemsize, int n, void *restrict out) {
    if (itemsize == 8)
        return p->has_gains ? place_doubles(rotated, p, true, o, n, out)
                            : place_doubles(rotated, p, false, o, n, out);
    if (floats_suffice(p)) return place_floats(rotated, p, true, false, o, n, out);
    return p->has_gains ? place_floats(rotated, p, false, true, o, n, out)
                        : place_floats(rotated, p, false, false, o, n, out);
}

APART bool place_first(const float *restrict rotated, const Placement *p, const Ordinary *o,
                       int itemsize, void *restrict out) {
    return place_values(rotated, p, o, itemsize, PLACED_FIRST, out);
}

APART bool place_group(const float *restrict rotated, const Placement *p, const Ordinary *o,
                       int itemsize, void *restrict out) {
    return place_values(rotated, p, o, itemsize, GROUP, out);
}

/* The ends of the range, in the units of the rotated values. */
APART void find_room(const double *restrict offsets, const double *restrict gains, int exponent,
                     const Ordinary *o, float *restrict low, float *restrict high) {
    const double inverse = power_of_two(-exponent), least = o->low, greatest = o->high;
    for (int i = 0; i < GROUP; i++) {
        const double shrink = gains ? 1 / gains[i] : 1;
        low[i] = (float)((least - offsets[i]) * shrink * inverse);
        high[i] = (float)((greatest - offsets[i]) * shrink * inverse);
    }
}

/* With a `step` of 0, every position has the same room. */
TEMPLATE void shift_into_balance(float *restrict rotated, const float *restrict low,
                                 const float *restrict high, int step) {
    ALIGNED float excess[GROUP];
    float shift = 0;
    UNROLL
    for (int round = 0; round < BALANCE_ROUNDS; round++) {
        int32_t n_free = 0;
        for (int i = 0; i < GROUP; i++) {
            const float shifted = rotated[i] - shift, least = low[i * step], most = high[i * step];
            excess[i] = max_float(min_float(shifted, most), least) - rotated[i];
            n_free += (shifted > least) & (shifted < most);
        }
        shift += sum_of_floats(excess) / (float)max_int32(n_free, FEWEST_FREE);
    }
    for (int i = 0; i < GROUP; i++) rotated[i] -= shift;
}

/* Shifts the group so that clamping will leave its sum as it was. Holes have no say. */
APART void balance_group(float *restrict rotated, const Placement *p, const Ordinary *o,
                         GroupBits holes) {
    const bool has_holes = holes.words[0] | holes.words[1];
    if (p->is_uniform && !has_holes) {
        const double inverse = power_of_two(-p->exponent);
        const float least = (float)((o->low - p->offsets[0]) * inverse);
        const float greatest = (float)((o->high - p->offsets[0]) * inverse);
        shift_into_balance(rotated, &least, &greatest, 0);
        return;
    }
    ALIGNED float low[GROUP], high[GROUP];
    find_room(p->offsets, p->has_gains ? p->gains : NULL, p->exponent, o, low, high);
    if (has_holes)
        put_where(holes, 0, 4, rotated), put_where(holes, 0, 4, low), put_where(holes, 0, 4, high);
    shift_into_balance(rotated, low, high, 1);
}

/* Moves what would round to the marker within the range to the value above it. */
static void leave_gap(const Ordinary *o, int itemsize, void *group) {
    if (itemsize == 4) {
        float *x = group, below = (float)o->below, above = (float)o->above;
        for (int i = 0; i < GROUP; i++) x[i] = x[i] > below ? max_float(x[i], above) : x[i];
    } else {
        double *x = group;
        for (int i = 0; i < GROUP; i++) x[i] = x[i] > o->below ? max_double(x[i], o->above) : x[i];
    }
}
