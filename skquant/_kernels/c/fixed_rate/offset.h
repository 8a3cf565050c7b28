/* Centres a group: takes out the array's offset, where that helps. */
#pragma once

#include "fold.h"

typedef struct {
    ALIGNED double value[GROUP], direction[GROUP];
} Offsets;

static void spread_offsets(Scheme s, Offsets *offsets) {
    double larger = max_double(fabs(s.offset[0]), fabs(s.offset[1]));
    for (int i = 0; i < GROUP; i++) {
        offsets->value[i] = s.offset[i % 2];
        offsets->direction[i] = larger > 0 ? s.offset[i % 2] / larger : 0;
    }
}

/* The offset is used only where it lowers the energy, so it can harm no group. */
TEMPLATE bool offset_lowers_energy(const double *restrict x, const Offsets *restrict offsets) {
    ALIGNED double gains[GROUP];
    for (int i = 0; i < GROUP; i++) {
        double gain = (x[i] - 0.5 * offsets->value[i]) * offsets->direction[i];
        gains[i] = fabs(x[i]) <= DBL_MAX ? gain : 0;
    }
    fold_group(gains, add_doubles);
    return gains[0] > 0;
}

/* Zeroes what is not finite, and takes out the offset if asked. Returns the largest magnitude. */
static double centre(const double *restrict x, const Offsets *restrict offsets, bool use_offset,
                     double *restrict residuals) {
    ALIGNED double magnitudes[GROUP];
    const double share = use_offset;
    for (int i = 0; i < GROUP; i++) {
        double residual = x[i] - share * offsets->value[i];
        residuals[i] = fabs(x[i]) <= DBL_MAX ? residual : 0;
        magnitudes[i] = fabs(residuals[i]);
    }
    fold_group(magnitudes, keep_larger_double);
    return magnitudes[0];
}
