/* Holds a tile's decoded values against the bound, and against the rule of the fine grid. */
#pragma once

#include "grid.h"

enum { CHECKED_RUN = 1024 };

/* Whether `y` may be further than `reach` from `x`, or `x` may lie on a step and `y` not. */
TEMPLATE bool is_suspect32(float x, float y, float inverse, float reach) {
    const float steps = x * inverse, off = fabsf(steps - nearest_whole(steps));
    const bool near_step = (off <= fabsf(steps) * 0x1p-22f) & (fabsf(steps) <= FLOAT32_ZONE);
    return (fabsf(x - y) >= reach) | ((near_step | (fabsf(x) <= 0x1p-149f)) & (x != y));
}

TEMPLATE bool is_suspect64(double x, double y, double inverse, double reach) {
    const double steps = x * inverse, off = fabs(steps - round_half_up(steps));
    const bool near_step = off <= fabs(steps) * (fabs(steps) <= FLOAT32_ZONE ? 0x1p-22 : 0x1p-51);
    return (fabs(x - y) >= reach) | ((near_step | (fabs(x) <= 0x1p-149)) & (x != y));
}

/* Lists the few places that need a closer look. */
APART int64_t find_suspects(Matrix x, const void *y, double step, double reach,
                            int32_t *positions) {
    const double inverse = 1 / step;
    int64_t count = 0;
    for (int64_t at = 0; at < x.cols; at += CHECKED_RUN) {
        ALIGNED char marks[CHECKED_RUN];
        const int n = (int)min_int64(CHECKED_RUN, x.cols - at);
        if (x.itemsize == 4)
            for (int i = 0; i < n; i++)
                marks[i] = is_suspect32(((float *)x.data)[at + i], ((const float *)y)[at + i],
                                        (float)inverse, (float)reach);
        else
            for (int i = 0; i < n; i++)
                marks[i] = is_suspect64(((double *)x.data)[at + i], ((const double *)y)[at + i],
                                        inverse, reach);
        for (char *next = marks; (next = memchr(next, 1, marks + n - next)); next++)
            positions[count++] = (int32_t)(at + (next - marks));
    }
    return count;
}

/* A value between steps j and j + 1 may decode to steps j - 1 to j + 2, so one multiple of four
 * corrects any miss. A value that lies on a step may be an earlier result, and must stay there. */
TEMPLATE float correction_of(double value, double number, Grid grid, Zone zone) {
    const double steps = value / grid.step, decoded = steps_of(number, grid, true);
    const double clamped = max_double(zone.lowest, min_double(zone.highest, decoded));
    const double nearest = round_half_up(steps), below = floor(steps), on = nearest * grid.step;
    const bool pinned = (value == on) | (fabs(value) <= 0x1p-149) |
                        ((value == (float)on) & (fabs(nearest) < FLOAT32_ZONE));
    const double least = pinned ? nearest : below - 1, most = pinned ? nearest : below + 2;
    const double change = pinned ? nearest - decoded : 4 * floor((most - decoded) * 0.25);
    const bool misses = ((clamped < least) | (clamped > most)) & (fabs(nearest) < zone.size);
    return (float)(misses ? change : 0);
}

APART void judge_suspects(const double *restrict x, const double *restrict numbers, int n,
                          bool is_float32, Grid grid, Rule rule, float *restrict corrections,
                          int32_t *restrict beyond) {
    for (int i = 0; i < n; i++) {
        corrections[i] = correction_of(x[i], numbers[i], grid, rule.zone);
        const double count = round_half_up(numbers[i] * grid.gain) + corrections[i];
        const double value = value_of(count, grid, false);
        beyond[i] = !(fabs(x[i] - (is_float32 ? (float)value : value)) <= rule.bound);
    }
}

static Matrix run_of(Matrix flat, int64_t at) {
    flat.data = (char *)flat.data + at * flat.itemsize;
    flat.cols = min_int64(CHECKED_RUN, flat.cols - at);
    return flat;
}

/* Decodes a run at a time, so that the suspects are looked at while they are in the cache. */
static int64_t find_faults(Matrix x, Matrix numbers, Grid grid, Rule rule, Faults faults) {
    ALIGNED double suspects[CHECKED_RUN], their_numbers[CHECKED_RUN];
    ALIGNED union {
        float narrow[CHECKED_RUN];
        double wide[CHECKED_RUN];
    } decoded;
    ALIGNED float corrections[CHECKED_RUN];
    ALIGNED int32_t places[CHECKED_RUN], beyond[CHECKED_RUN];
    int64_t count = 0;
    for (int64_t at = 0; at < x.cols; at += CHECKED_RUN) {
        const Matrix own = run_of(x, at), own_numbers = run_of(numbers, at);
        Matrix values = own;
        values.data = &decoded;
        to_values(own_numbers, grid, values);
        const int n = (int)find_suspects(own, &decoded, grid.step, rule.reach, places);
        /* Padded to whole vectors, as a scalar tail would take longer than the rest. */
        const int padded = min_int32((n + 15) & -16, CHECKED_RUN);
        for (int i = 0; i < padded; i++) {
            suspects[i] = i < n ? value_at(own.data, own.itemsize, places[i]) : 0;
            their_numbers[i] = i < n ? value_at(own_numbers.data, numbers.itemsize, places[i]) : 0;
        }
        judge_suspects(suspects, their_numbers, padded, x.itemsize == 4, grid, rule, corrections,
                       beyond);
        for (int i = 0; i < n; i++) {
            faults.positions[count] = at + places[i];
            faults.corrections[count] = corrections[i];
            faults.is_beyond[count] = (uint8_t)beyond[i];
            count += (corrections[i] != 0) | beyond[i];
        }
    }
    return count;
}
