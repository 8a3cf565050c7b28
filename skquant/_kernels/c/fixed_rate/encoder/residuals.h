/* Turns a group's values into residuals: (value - offset) * gain, and 0 in the holes. The encoder's
 * gains are the inverses of the stored ones. A group goes without its offsets unless they help. */
#pragma once

#include "../format/sums.h"
#include "../format/affine.h"
#include "ordinary.h"
#include "../format/powers.h"

typedef struct {
    /* The record's head, were every residual 0. It says what was subtracted: USES_OFFSET for the
     * offsets, 1 for the fallback, and 0 for nothing. */
    int least_head;
    bool is_clean; /* The group has no holes. */
} Centring;

/* Returns whether the offsets leave less energy than the fallback does. The terms are half the
 * differences of the squares, divided by the largest value so that they do not overflow. */
TEMPLATE bool offsets_lower_energy(const void *restrict x, int itemsize, bool is_clean,
                                   const GroupAffine *restrict local, double fallback, Ordinary o) {
    ALIGNED double savings[GROUP];
    const double unit = 1 / max_double(max_double(fabs(o.low), fabs(o.high)), DBL_MIN);
    for (int i = 0; i < GROUP; i++) {
        const double value = value_at(x, itemsize, i), step = local->offsets[i] - fallback,
                     gain = local->gains[i];
        const double saving = (value - fallback - 0.5 * step) * gain * (step * unit * gain);
        savings[i] = is_clean || is_ordinary(value, o) ? saving : 0;
    }
    return sum_of_doubles(savings) > 0;
}

TEMPLATE bool is_all_zeros(const void *x, int itemsize, Ordinary o) {
    for (int i = 0; i < GROUP; i++)
        if (value_at(x, itemsize, i) != 0 && is_ordinary(value_at(x, itemsize, i), o)) return false;
    return true;
}

TEMPLATE double residual_at(const void *x, int itemsize, bool is_clean, const double *offsets,
                            const double *gains, Ordinary o, int i) {
    const double value = value_at(x, itemsize, i), residual = (value - offsets[i]) * gains[i];
    return is_clean || is_ordinary(value, o) ? residual : 0;
}

TEMPLATE Centring centre_values(const void *restrict x, int itemsize, bool is_clean,
                                const AffineMap *affine, const GroupAffine *restrict local,
                                Ordinary o, float *restrict out) {
    int head = 0;
    if (affine->fallback == 0 || !is_all_zeros(x, itemsize, o)) {
        const bool helps = (affine->centre != 0 || affine->offsets.count) &&
                           offsets_lower_energy(x, itemsize, is_clean, local, affine->fallback, o);
        head = helps ? USES_OFFSET : affine->fallback != 0;
    }
    const double *offsets = offsets_for(head, local);
    for (int i = 0; i < GROUP; i++)
        out[i] = (float)residual_at(x, itemsize, is_clean, offsets, local->gains, o, i);
    return (Centring){head, is_clean};
}

/* A quicker `centre_values` for floats without holes and one offset that is a float too. Their
 * difference is rounded as it is in doubles. Returns false if the sum in floats is too close to
 * call whether the offset helps. */
TEMPLATE bool centre_floats(const float *restrict x, float centre, Ordinary o, Centring *centring,
                            float *restrict out) {
    if (centre != 0) {
        const double largest = max_double(max_double(fabs(o.low), fabs(o.high)), fabsf(centre));
        const float excess = sum_of_floats(x) - GROUP / 2 * centre;
        if (!(fabsf(centre) > 0x1p-40 && largest < 0x1p40 && fabsf(excess) > largest * 0x1p-12))
            return false;
        if ((excess > 0) != (centre > 0)) centre = 0;
    }
    for (int i = 0; i < GROUP; i++) out[i] = x[i] - centre;
    *centring = (Centring){centre != 0 ? USES_OFFSET : 0, true};
    return true;
}

/* Writes the residuals as floats, by the quickest loop that fits the group. */
NOINLINE Centring centre_as_floats(const void *restrict x, int itemsize, const AffineMap *affine,
                                   const GroupAffine *restrict local, Ordinary o,
                                   float *restrict out) {
    if (itemsize == 8)
        return all_ordinary(x, 8, GROUP, o) ? centre_values(x, 8, true, affine, local, o, out)
                                            : centre_values(x, 8, false, affine, local, o, out);
    if (!all_ordinary(x, 4, GROUP, o)) return centre_values(x, 4, false, affine, local, o, out);
    Centring centring;
    const float centre = (float)affine->centre;
    const bool is_plain = !affine->offsets.count && !affine->gains.count && affine->fallback == 0;
    if (is_plain && centre == affine->centre && centre_floats(x, centre, o, &centring, out))
        return centring;
    return centre_values(x, 4, true, affine, local, o, out);
}

/* Returns the largest magnitude. It compares bits as integers, so that the loop is vectorised. */
TEMPLATE double find_residuals(const void *restrict x, int itemsize, int head,
                               const GroupAffine *restrict local, Ordinary o,
                               double *restrict residuals) {
    const double *offsets = offsets_for(head, local);
    int64_t peak = 0, bits;
    for (int i = 0; i < GROUP; i++) {
        const double residual = residual_at(x, itemsize, false, offsets, local->gains, o, i);
        memcpy(&bits, &residual, sizeof bits);
        residuals[i] = residual, peak = max_int64(peak, bits & INT64_MAX);
    }
    double magnitude;
    memcpy(&magnitude, &peak, sizeof magnitude);
    return magnitude;
}

/* Returns the least exponent, from -1022 up, whose power of two exceeds the magnitude. */
TEMPLATE int binary_exponent(double magnitude) {
    uint64_t bits;
    memcpy(&bits, &magnitude, sizeof bits);
    return (int)(bits >> 52) - 1022;
}

/* For residuals that floats cannot hold. Writes them divided by a power of two that brings every
 * magnitude below 1, and returns its exponent. Goes without the offsets if they risk an overflow.
 */
NOINLINE int centre_at_any_size(const void *restrict x, int itemsize, const AffineMap *affine,
                                const GroupAffine *restrict local, Ordinary o, Centring *centring,
                                float *restrict out) {
    ALIGNED double residuals[GROUP];
    double peak;
    for (int *head = &centring->least_head;; *head = affine->fallback != 0) {
        peak = itemsize == 4 ? find_residuals(x, 4, *head, local, o, residuals)
                             : find_residuals(x, 8, *head, local, o, residuals);
        if (peak <= DBL_MAX / 2 || *head != USES_OFFSET) break;
    }
    const int exponent = binary_exponent(peak);
    const double factor = power_of_two(-exponent);
    for (int i = 0; i < GROUP; i++) out[i] = (float)(residuals[i] * factor);
    return exponent;
}
