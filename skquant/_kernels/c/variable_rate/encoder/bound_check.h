/* Checks decoded values against `max_error`, and finds the corrections that they need.
 *
 * Besides the bound, a value keeps a rule that makes it safe to quantize the result again. One that
 * lies on a multiple of the step is pinned, and must decode to that multiple. Any other lies
 * between multiples j and j + 1, and may decode to those from j - 1 to j + 2:
 *
 *     ---+-------+---x---+-------+---      The step is just under half the bound, so each
 *       j-1      j      j+1     j+2        of the four is within the bound of x.
 *
 * The exact test needs a division in float64. So a quick test goes first, which may suspect too
 * many values but never too few. */
#pragma once

#include "../format/grid.h"
#include "arguments.h"

/* How many values are checked at a time. It changes only the speed, and the use of the stack. */
enum { CHECKED_RUN = 1024 };

/* Returns whether the decoded `y` may be `reach` or more from `x`, or `x` may be pinned and `y`
 * differs. `inverse` is 1 / step. The tolerance covers three roundings: of `x`, `inverse` and their
 * product. */
TEMPLATE bool is_suspect32(float x, float y, float inverse, float reach) {
    const float steps = x * inverse, off = fabsf(steps - round_to_even(steps));
    const bool near_step = (off <= fabsf(steps) * 0x1p-22f) & (fabsf(steps) <= FLOAT32_ZONE);
    return (fabsf(x - y) >= reach) | ((near_step | (fabsf(x) <= SMALLEST_FLOAT32)) & (x != y));
}

/* The same for float64, which near zero may hold a float32's rounding of a multiple. */
TEMPLATE bool is_suspect64(double x, double y, double inverse, double reach) {
    const double steps = x * inverse, off = fabs(steps - round_half_up(steps));
    const bool near_step = off <= fabs(steps) * (fabs(steps) <= FLOAT32_ZONE ? 0x1p-22 : 0x1p-51);
    return (fabs(x - y) >= reach) | ((near_step | (fabs(x) <= SMALLEST_FLOAT32)) & (x != y));
}

/* Lists the places that the quick test suspects, and returns their number. `y` has the type of
 * `x`. */
NOINLINE int64_t find_suspects(Matrix x, const void *y, double step, double reach,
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

/* Returns how many steps must be added to a decoded number for the rule to hold. A value that is
 * not pinned has four multiples to choose from, so its correction can be a multiple of four, which
 * takes fewer bits to store. */
TEMPLATE float correction_of(double value, double number, Grid grid, PinnedZone zone) {
    const double steps = value / grid.step, decoded = steps_of(number, grid, true);
    const double clamped = max_double(zone.lowest, min_double(zone.highest, decoded));
    const double nearest = round_half_up(steps), below = floor(steps),
                 multiple = nearest * grid.step;
    const bool pinned = (value == multiple) | (fabs(value) <= SMALLEST_FLOAT32) |
                        ((value == (float)multiple) & (fabs(nearest) < FLOAT32_ZONE));
    const double least = pinned ? nearest : below - 1, most = pinned ? nearest : below + 2;
    const double change = pinned ? nearest - decoded : 4 * floor((most - decoded) * 0.25);
    const bool misses = ((clamped < least) | (clamped > most)) & (fabs(nearest) < zone.size);
    return (float)(misses ? change : 0);
}

/* The exact test. Writes each suspect's correction, and whether it is beyond the bound even with
 * it. */
NOINLINE void judge_suspects(const double *restrict x, const double *restrict numbers, int n,
                             bool is_float32, Grid grid, BoundRule rule,
                             float *restrict corrections, int32_t *restrict beyond) {
    for (int i = 0; i < n; i++) {
        corrections[i] = correction_of(x[i], numbers[i], grid, rule.zone);
        const double count = round_half_up(numbers[i] * grid.gain) + corrections[i];
        const double value = value_of(count, grid, false);
        beyond[i] = !(fabs(x[i] - (is_float32 ? (float)value : value)) <= rule.bound);
    }
}

/* Lists the faults of `numbers` as a coding of `x`, and returns how many there are. It decodes a
 * run at a time, so that the suspects are judged while they are in the cache. */
static int64_t find_faults(Matrix x, Matrix numbers, Grid grid, BoundRule rule, Faults faults) {
    ALIGNED double suspects[CHECKED_RUN], suspect_numbers[CHECKED_RUN];
    ALIGNED union {
        float narrow[CHECKED_RUN];
        double wide[CHECKED_RUN];
    } decoded;
    ALIGNED float corrections[CHECKED_RUN];
    ALIGNED int32_t places[CHECKED_RUN], beyond[CHECKED_RUN];
    int64_t count = 0;
    for (int64_t at = 0; at < x.cols; at += CHECKED_RUN) {
        const int64_t length = min_int64(CHECKED_RUN, x.cols - at);
        const Matrix x_run = run_of(x, at, length), number_run = run_of(numbers, at, length);
        Matrix values = x_run;
        values.data = &decoded;
        to_values(number_run, grid, values);
        const int n = (int)find_suspects(x_run, &decoded, grid.step, rule.reach, places);
        /* Padded to whole vectors, as a scalar tail would take longer than the rest. */
        const int padded = min_int32((n + 15) & -16, CHECKED_RUN);
        for (int i = 0; i < padded; i++) {
            suspects[i] = i < n ? value_at(x_run.data, x_run.itemsize, places[i]) : 0;
            suspect_numbers[i] = i < n ? value_at(number_run.data, numbers.itemsize, places[i]) : 0;
        }
        judge_suspects(suspects, suspect_numbers, padded, x.itemsize == 4, grid, rule, corrections,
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
