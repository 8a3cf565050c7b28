/* Centres a group: leaves out its special values, takes out its offsets if that helps, and applies
 * its gains. */
#pragma once

#include "fold.h"
#include "frame.h"
#include "ordinary.h"
#include "powers.h"

typedef struct {
    int least_header; /* says what is taken out: USES_OFFSET, 1 for the fallback, or 0 */
    bool is_clean;
} Centring;

/* The offsets are used only where they lower the energy, so they can harm no group. */
TEMPLATE bool offsets_lower_energy(const void *restrict x, int itemsize, bool is_clean,
                                   const GroupFrame *restrict own, double fallback, Ordinary o) {
    ALIGNED double savings[GROUP];
    const double unit = 1 / max_double(max_double(fabs(o.low), fabs(o.high)), DBL_MIN);
    for (int i = 0; i < GROUP; i++) {
        const double value = value_at(x, itemsize, i), step = own->offsets[i] - fallback,
                     gain = own->gains[i];
        const double saving = (value - fallback - 0.5 * step) * gain * (step * unit * gain);
        savings[i] = is_clean || is_ordinary(value, o) ? saving : 0;
    }
    return sum_of_doubles(savings) > 0;
}

TEMPLATE bool is_silent(const void *x, int itemsize, Ordinary o) {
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
                                const Frame *frame, const GroupFrame *restrict own, Ordinary o,
                                float *restrict out) {
    int header = 0;
    if (frame->fallback == 0 || !is_silent(x, itemsize, o)) {
        const bool helps = (frame->centre != 0 || frame->offsets.count) &&
                           offsets_lower_energy(x, itemsize, is_clean, own, frame->fallback, o);
        header = helps ? USES_OFFSET : frame->fallback != 0;
    }
    const double *offsets = offsets_for(header, own);
    for (int i = 0; i < GROUP; i++)
        out[i] = (float)residual_at(x, itemsize, is_clean, offsets, own->gains, o, i);
    return (Centring){header, is_clean};
}

/* The same for clean floats and one offset that is a float too, whose difference is rounded the
 * same without a detour through double. Returns false if it cannot tell whether the offset helps.
 */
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

APART Centring centre_as_floats(const void *restrict x, int itemsize, const Frame *frame,
                                const GroupFrame *restrict own, Ordinary o, float *restrict out) {
    if (itemsize == 8)
        return all_ordinary(x, 8, GROUP, o) ? centre_values(x, 8, true, frame, own, o, out)
                                            : centre_values(x, 8, false, frame, own, o, out);
    if (!all_ordinary(x, 4, GROUP, o)) return centre_values(x, 4, false, frame, own, o, out);
    Centring centring;
    const float centre = (float)frame->centre;
    const bool is_plain = !frame->offsets.count && !frame->gains.count && frame->fallback == 0;
    if (is_plain && centre == frame->centre && centre_floats(x, centre, o, &centring, out))
        return centring;
    return centre_values(x, 4, true, frame, own, o, out);
}

/* Returns the largest magnitude. */
TEMPLATE double find_residuals(const void *restrict x, int itemsize, int header,
                               const GroupFrame *restrict own, Ordinary o,
                               double *restrict residuals) {
    const double *offsets = offsets_for(header, own);
    int64_t peak = 0, bits;
    for (int i = 0; i < GROUP; i++) {
        const double residual = residual_at(x, itemsize, false, offsets, own->gains, o, i);
        memcpy(&bits, &residual, sizeof bits);
        residuals[i] = residual, peak = max_int64(peak, bits & INT64_MAX);
    }
    double magnitude;
    memcpy(&magnitude, &peak, sizeof magnitude);
    return magnitude;
}

/* Centres again, and divides by a power of two that brings every magnitude below 1. Returns its
 * exponent. Goes without the offsets if they bring an overflow near. */
APART int centre_at_any_size(const void *restrict x, int itemsize, const Frame *frame,
                             const GroupFrame *restrict own, Ordinary o, Centring *centring,
                             float *restrict out) {
    ALIGNED double residuals[GROUP];
    double peak;
    for (int *header = &centring->least_header;; *header = frame->fallback != 0) {
        peak = itemsize == 4 ? find_residuals(x, 4, *header, own, o, residuals)
                             : find_residuals(x, 8, *header, own, o, residuals);
        if (peak <= DBL_MAX / 2 || *header != USES_OFFSET) break;
    }
    const int exponent = binary_exponent(peak);
    const double factor = power_of_two(-exponent);
    for (int i = 0; i < GROUP; i++) out[i] = (float)(residuals[i] * factor);
    return exponent;
}
