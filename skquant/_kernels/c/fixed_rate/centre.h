/* Centres a group: leaves out its special values, takes out its offsets if that helps, and applies
 * its gains. */
#pragma once

#include "fold.h"
#include "frame.h"
#include "ordinary.h"

typedef struct {
    double peak;      /* the largest magnitude of a residual */
    int least_header; /* says which offset was taken out */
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
    fold_group(savings, add_doubles);
    return savings[0] > 0;
}

TEMPLATE bool is_silent(const void *x, int itemsize, Ordinary o) {
    for (int i = 0; i < GROUP; i++)
        if (value_at(x, itemsize, i) != 0 && is_ordinary(value_at(x, itemsize, i), o)) return false;
    return true;
}

/* Returns the largest magnitude. */
TEMPLATE double find_residuals(const void *restrict x, int itemsize, bool is_clean,
                               const double *restrict offsets, const double *restrict gains,
                               Ordinary o, double *restrict residuals) {
    ALIGNED double magnitudes[GROUP];
    for (int i = 0; i < GROUP; i++) {
        const double value = value_at(x, itemsize, i);
        const double residual = (offsets ? value - offsets[i] : value) * gains[i];
        residuals[i] = is_clean || is_ordinary(value, o) ? residual : 0;
        magnitudes[i] = fabs(residuals[i]);
    }
    fold_group(magnitudes, keep_larger_double);
    return magnitudes[0];
}

TEMPLATE Centring centre_values(const void *x, int itemsize, bool is_clean, const Frame *frame,
                                const GroupFrame *own, Ordinary o, double *residuals) {
    if (frame->fallback == 0 || !is_silent(x, itemsize, o)) {
        const bool has_offset = frame->centre != 0 || frame->offsets.count;
        if (has_offset && offsets_lower_energy(x, itemsize, is_clean, own, frame->fallback, o)) {
            const double peak =
                find_residuals(x, itemsize, is_clean, own->offsets, own->gains, o, residuals);
            if (peak <= DBL_MAX / 2) return (Centring){peak, USES_OFFSET, is_clean};
        }
        if (frame->fallback != 0) {
            const double peak =
                find_residuals(x, itemsize, is_clean, own->fallbacks, own->gains, o, residuals);
            return (Centring){peak, 1, is_clean};
        }
    }
    return (Centring){find_residuals(x, itemsize, is_clean, NULL, own->gains, o, residuals), 0,
                      is_clean};
}

TEMPLATE Centring centre_typed(const void *x, int itemsize, const Frame *frame,
                               const GroupFrame *own, Ordinary o, double *residuals) {
    return all_ordinary(x, itemsize, GROUP, o)
               ? centre_values(x, itemsize, true, frame, own, o, residuals)
               : centre_values(x, itemsize, false, frame, own, o, residuals);
}

static Centring centre_group(Matrix x, int64_t row, const Frame *frame, const GroupFrame *own,
                             Ordinary o, double *residuals) {
    const void *group = (const char *)x.data + row * GROUP * x.itemsize;
    return x.itemsize == 4 ? centre_typed(group, 4, frame, own, o, residuals)
                           : centre_typed(group, 8, frame, own, o, residuals);
}
