/* Balances a group (step 5). Clamping to the range would raise the sum of a group that lies near
 * the floor, as rainfall does. So the group is first shifted until clamping leaves its sum as it
 * was. */
#pragma once

#include "masks.h"
#include "place.h"
#include "sums.h"

/* The format fixes both. The shift is found by two steps of Newton's method, whose slope is the
 * number of values that are not clamped. A least slope keeps the step short where hardly any is. */
enum { BALANCE_ROUNDS = 2, FEWEST_FREE = 16 };

/* Finds the residuals that would put each position at the ends of the range. */
NOINLINE void find_room(const double *restrict offsets, const double *restrict gains, int exponent,
                        const Ordinary *o, float *restrict low, float *restrict high) {
    const double inverse = power_of_two(-exponent), least = o->low, greatest = o->high;
    for (int i = 0; i < GROUP; i++) {
        const double shrink = gains ? 1 / gains[i] : 1;
        low[i] = (float)((least - offsets[i]) * shrink * inverse);
        high[i] = (float)((greatest - offsets[i]) * shrink * inverse);
    }
}

/* With a `step` of 0, `low` and `high` are single numbers, which hold for every position. */
TEMPLATE void shift_into_balance(float *restrict residuals, const float *restrict low,
                                 const float *restrict high, int step) {
    ALIGNED float excess[GROUP];
    float shift = 0;
    UNROLL
    for (int round = 0; round < BALANCE_ROUNDS; round++) {
        int32_t n_free = 0;
        for (int i = 0; i < GROUP; i++) {
            const float shifted = residuals[i] - shift, least = low[i * step],
                        most = high[i * step];
            excess[i] = max_float(min_float(shifted, most), least) - residuals[i];
            n_free += (shifted > least) & (shifted < most);
        }
        shift += sum_of_floats(excess) / (float)max_int32(n_free, FEWEST_FREE);
    }
    for (int i = 0; i < GROUP; i++) residuals[i] -= shift;
}

/* The `ignored` positions are the holes and the padding, whose values nobody will see. */
NOINLINE void balance_group(float *restrict residuals, const Placement *p, const Ordinary *o,
                            GroupBits ignored) {
    const bool ignores_some = ignored.words[0] | ignored.words[1];
    if (p->is_uniform && !ignores_some) {
        const double inverse = power_of_two(-p->exponent);
        const float least = (float)((o->low - p->offsets[0]) * inverse);
        const float greatest = (float)((o->high - p->offsets[0]) * inverse);
        shift_into_balance(residuals, &least, &greatest, 0);
        return;
    }
    ALIGNED float low[GROUP], high[GROUP];
    find_room(p->offsets, p->has_gains ? p->gains : NULL, p->exponent, o, low, high);
    if (ignores_some) {
        put_where(ignored, 0, 4, residuals);
        put_where(ignored, 0, 4, low);
        put_where(ignored, 0, 4, high);
    }
    shift_into_balance(residuals, low, high, 1);
}
