/* Estimates in float32 where each value of a batch lies among the codes, and tells which
 * estimates are too near a cell boundary to trust. */
#pragma once

#include "../guide.h"
#include "coding.h"
#include "batches.h"

typedef struct {
    ALIGNED double mean[BATCH], inverse[BATCH];
    /* For float32 input. What rounding takes from the mean returns as a correction to z, so
     * that a large mean costs no accuracy. */
    float mean32[BATCH], inverse32[BATCH], correction32[BATCH];
} SplineLanes;

/* NaN sends a feature to the coding rule. That is for the features whose parameters are
 * too extreme for z to keep the relative error that the margin assumes. */
static void prepare_spline_lanes(Features f, Strip strip, int itemsize, SplineLanes *lanes) {
    for (int i = 0; i < strip.n_features; i++) {
        double mean = f.mean[strip.feature + i], scale = f.scale[strip.feature + i];
        double inverse = 1 / scale, largest = itemsize == 4 ? FLT_MAX : DBL_MAX;
        inverse = inverse * largest >= 4 && inverse <= largest ? inverse : NAN;
        lanes->mean[i] = mean;
        lanes->inverse[i] = scale == 0 ? 0 : inverse;
        float rounded = (float)mean;
        double lost = rounded - mean, correction = lost * lanes->inverse[i];
        bool underflows = lost != 0 && scale != 0 && fabs(correction) < FLT_MIN;
        lanes->mean32[i] = rounded;
        lanes->inverse32[i] = (float)lanes->inverse[i];
        lanes->correction32[i] = underflows ? NAN : (float)correction;
    }
    if (itemsize == 4) {
        repeat_lanes(lanes->mean32, sizeof(float), strip);
        repeat_lanes(lanes->inverse32, sizeof(float), strip);
        repeat_lanes(lanes->correction32, sizeof(float), strip);
    } else {
        repeat_lanes(lanes->mean, sizeof(double), strip);
        repeat_lanes(lanes->inverse, sizeof(double), strip);
    }
}

/* Adding a power of two to a position among the codes turns the float's mantissa into a
 * fixed-point number: the code, then a fraction. The margin is added too, so a position
 * on either side of a boundary shows as a small fraction. */
typedef struct {
    float offset;
    int fraction_bits;
    int32_t code_mask, fraction_mask, doubtful_below;
} FixedPoint;

static FixedPoint fixed_point(int32_t n_levels, float margin) {
    int code_bits = 1;
    while (1 << code_bits < n_levels) code_bits++;
    int fraction_bits = 23 - code_bits;
    float unit = (float)(1 << fraction_bits), steps = ceilf(margin * unit + 0.5f);
    return (FixedPoint){(1 << code_bits) + 0.5f * n_levels + steps / unit, fraction_bits,
                        (1 << code_bits) - 1, (1 << fraction_bits) - 1, 2 * (int32_t)steps};
}

TEMPLATE int32_t code_at(uint32_t position, FixedPoint fixed) {
    return position >> fixed.fraction_bits & fixed.code_mask;
}

TEMPLATE float estimate_z(const void *x, int itemsize, const SplineLanes *lanes, int64_t i) {
    if (itemsize == 8)
        return (float)((((const double *)x)[i] - lanes->mean[i]) * lanes->inverse[i]);
    float from_mean = ((const float *)x)[i] - lanes->mean32[i];
    return multiply_add(from_mean, lanes->inverse32[i], lanes->correction32[i]);
}

enum { NEAR_BOUNDARY = 1, NOT_FINITE = 2 };

/* Returns the doubts that any lane raises. */
TEMPLATE int estimate_positions(const void *restrict x, int itemsize, int64_t n,
                                const SplineLanes *restrict lanes, const Term *restrict terms,
                                int n_terms, FixedPoint fixed, uint32_t *restrict positions) {
    int32_t nearest = INT32_MAX, largest = 0;
    NO_UNROLL
    for (int64_t i = 0; i < n; i++) {
        float z = estimate_z(x, itemsize, lanes, i), a = fabsf(z);
        positions[i] = bits_of(spline_at(a, terms, n_terms, true) * copysignf(1, z) + fixed.offset);
        nearest = min_int32(nearest, (int32_t)(positions[i] & fixed.fraction_mask));
        largest = max_int32(largest, (int32_t)bits_of(a));
    }
    return (nearest < fixed.doubtful_below) * NEAR_BOUNDARY |
           ((uint32_t)largest > bits_of(FLT_MAX)) * NOT_FINITE;
}

/* Unrolls the terms. Those past the guide's own are zero. */
TEMPLATE int estimate_unrolled(const void *x, int itemsize, int64_t n, const SplineLanes *lanes,
                               const Guide *guide, FixedPoint fixed, uint32_t *out) {
    const Term *terms = guide->terms;
    if (guide->n_terms <= 2) return estimate_positions(x, itemsize, n, lanes, terms, 2, fixed, out);
    if (guide->n_terms <= 3) return estimate_positions(x, itemsize, n, lanes, terms, 3, fixed, out);
    if (guide->n_terms <= 4) return estimate_positions(x, itemsize, n, lanes, terms, 4, fixed, out);
    if (guide->n_terms <= 5) return estimate_positions(x, itemsize, n, lanes, terms, 5, fixed, out);
    if (guide->n_terms <= 8) return estimate_positions(x, itemsize, n, lanes, terms, 8, fixed, out);
    return estimate_positions(x, itemsize, n, lanes, terms, MAX_TERMS, fixed, out);
}

TEMPLATE bool any_near_boundary(const uint32_t *positions, int64_t n, FixedPoint fixed) {
    int32_t nearest = INT32_MAX;
    for (int64_t i = 0; i < n; i++)
        nearest = min_int32(nearest, (int32_t)(positions[i] & fixed.fraction_mask));
    return nearest < fixed.doubtful_below;
}

/* A value exactly at the mean is on a boundary, but its estimate is right. It is not marked,
 * or data full of zeros would all be redone. */
TEMPLATE void mark_doubtful(const void *restrict x, int itemsize, int64_t start, int64_t stop,
                            const SplineLanes *restrict lanes, FixedPoint fixed,
                            const uint32_t *restrict positions, char *restrict doubtful) {
    for (int64_t i = start; i < stop; i++) {
        float a = fabsf(estimate_z(x, itemsize, lanes, i));
        bool at_mean = (a == 0) & (itemsize == 4 ? ((const float *)x)[i] == lanes->mean32[i]
                                                 : ((const double *)x)[i] == lanes->mean[i]);
        bool near = (int32_t)(positions[i] & fixed.fraction_mask) < fixed.doubtful_below;
        doubtful[i] = (near & !at_mean) | !(a <= FLT_MAX);
    }
}
