/* Chooses each cell's point, by the Viterbi algorithm down each column of a sheet. The best path
 * through the trellis has the least
 *
 *     squared error + PRICE_OF_A_BIT * bits.
 *
 * The true bits depend on tables and contexts that depend on the path. So they are estimated
 * beforehand, from forecasts of the unquantized cells, and columns are then searched side by side.
 * 32 states gain 0.15 dB on 8 where numbers are noise, and little elsewhere. */
#pragma once

#include "../format/trellis.h"
#include "model_choice.h"

/* How many columns are searched at a time. It changes only the speed: the totals of 32 states then
 * take 16 KiB, and stay in the first-level cache. */
enum { SEARCH_WIDTH = 64 };

static const float UNREACHABLE = 1e9f;
/* Larger magnitudes are cut to this, so that the points near them stay within MAX_INDEX. */
static const float MAX_TARGET = 0x1p24f - 8;

/* Returns 1 if the two states that lead to this one are odd, and 0 if they are even. Only
 * `odd_taps` can set a state's top bit, so that bit tells. */
TEMPLATE int32_t follows_odd(Trellis trellis, int32_t state) {
    return state >> (trellis.state_bits - 1);
}

/* The inverse of `next_state`, for an index of the given parity. */
TEMPLATE int32_t previous_state(Trellis trellis, int32_t state, int32_t parity) {
    return state << 1 ^ (-follows_odd(trellis, state) & trellis.odd_taps) ^
           (-parity & trellis.parity_taps);
}

/* Returns the point nearest to `target` among those of one branch:
 *
 *                   even index       odd index
 *     even state    0, 4, 8, ...     2, 6, 10, ...
 *     odd state     0, 3, 7, ...     1, 5, 9, ...
 */
TEMPLATE float nearest_point(float target, int32_t odd, int32_t parity) {
    const float first = (float)(odd ? 3 - 2 * parity : 2 * parity);
    /* A negative float is a negative integer too, so this maximum clamps at 0. */
    const float fours = float_of(max_int32((int32_t)bits_of((target - first) * 0.25f), 0));
    return either((first == 3) & (target < 1.5f), 0, 4 * round_to_even(fours) + first);
}

/* Folds the price of a row's bits into a target and a surcharge for each cell, so that the search
 * need only square a distance.
 *
 * Suppose that a point p has a probability proportional to ratio^p, with the forecast as the mean.
 * Its bits are then -p log2(ratio), plus log2 of the sum of ratio^|p| over its quantizer's points.
 * The first term is linear in p, so completing the square turns it into a shift of the target
 * towards 0. The second differs only between the two quantizers, by log2(odd_mass).
 *
 * In a steady band, magnitudes are more Gaussian than that, and the slope of their bits grows with
 * their size. `curvature` says how much. */
NOINLINE void price_row(const float *restrict cells, const float *restrict forecasts, int n,
                        float curvature, float *restrict targets, float *restrict surcharges) {
    const float price = PRICE_OF_A_BIT / COST_OF_A_BIT;
    for (int i = 0; i < whole_vectors(n); i++) {
        const float inverse = 1 / (forecasts[i] + RATIO_OFFSET), ratio = 1 - inverse;
        const float magnitude = either(fabsf(cells[i]) > MAX_TARGET, MAX_TARGET, fabsf(cells[i]));
        const float relative = at_most(magnitude * inverse, MAX_RELATIVE_MAGNITUDE);
        const float steepness = 1 + curvature * (relative - TYPICAL_RELATIVE_MAGNITUDE);
        const float odd_mass = (1 - ratio * ratio + 2 * ratio) / (1 + ratio * ratio);
        targets[i] = magnitude + TARGET_SHIFT * price * (float)rough_log2(ratio) * steepness;
        surcharges[i] = price * (float)rough_log2(odd_mass);
    }
}

/* Extends the best path into each state by one row, in `n` columns. `before` and `after` are the
 * paths' total costs. Bit s of a decision is the parity of the index on the best way into state
 * s. */
TEMPLATE void extend_paths(int n_states, int n, const float *restrict targets,
                           const float *restrict surcharges,
                           const float (*restrict before)[SEARCH_WIDTH],
                           float (*restrict after)[SEARCH_WIDTH], uint32_t *restrict decisions) {
    for (int i = 0; i < whole_vectors(n); i++) {
        float costs[2][2];
        UNROLL
        for (int branch = 0; branch < 4; branch++) {
            const int odd = branch / 2, parity = branch % 2;
            const float error = targets[i] - nearest_point(targets[i], odd, parity);
            const float cost = odd ? error * error + surcharges[i] : error * error;
            /* A hole is index 0, at no cost. Taking off state 0's total changes no choice, and
             * keeps the totals small enough for float32. */
            costs[odd][parity] =
                either(targets[i] == targets[i], cost, parity * UNREACHABLE) - before[0][i];
        }
        uint32_t decision = 0;
        UNROLL
        for (int state = n_states - 1; state >= 0; state--) {
            const int odd = follows_odd(trellis_of(n_states), state);
            const float by_even =
                before[previous_state(trellis_of(n_states), state, 0)][i] + costs[odd][0];
            const float by_odd =
                before[previous_state(trellis_of(n_states), state, 1)][i] + costs[odd][1];
            after[state][i] = min_float(by_odd, by_even);
            decision = 2 * decision + (by_odd < by_even);
        }
        decisions[i] = decision;
    }
}

NOINLINE void extend_8_paths(int n, const float *restrict targets, const float *restrict surcharges,
                             const float (*restrict before)[SEARCH_WIDTH],
                             float (*restrict after)[SEARCH_WIDTH], uint32_t *restrict decisions) {
    extend_paths(8, n, targets, surcharges, before, after, decisions);
}

NOINLINE void extend_32_paths(int n, const float *restrict targets,
                              const float *restrict surcharges,
                              const float (*restrict before)[SEARCH_WIDTH],
                              float (*restrict after)[SEARCH_WIDTH], uint32_t *restrict decisions) {
    extend_paths(32, n, targets, surcharges, before, after, decisions);
}

/* Finds the best path down `n` columns, and writes the states that they end in. */
static void find_paths(int n_states, int n, const float *targets, const float *surcharges,
                       Sheet sheet, uint32_t *decisions, int32_t *ends) {
    ALIGNED float totals[2][MAX_STATES][SEARCH_WIDTH];
    for (int state = 0; state < n_states; state++)
        fill_floats(totals[0][state], n, state ? UNREACHABLE : 0);
    for (int row = 0, at = 0; row < sheet.rows; row++, at += sheet.pitch)
        (n_states == 8 ? extend_8_paths : extend_32_paths)(
            n, targets + at, surcharges + at, totals[row % 2], totals[1 - row % 2], decisions + at);
    for (int i = 0; i < n; i++) {
        ends[i] = 0;
        for (int state = 1; state < n_states; state++)
            if (totals[sheet.rows % 2][state][i] < totals[sheet.rows % 2][ends[i]][i])
                ends[i] = state;
    }
}

/* Follows the best paths back up by one row, and replaces its cells by their signed points. `0 -
 * point` is never -0, which the decoder would not give. */
NOINLINE void trace_row(Trellis trellis, const float *restrict targets,
                        const uint32_t *restrict decisions, int n, int32_t *restrict states,
                        float *restrict cells) {
    for (int i = 0; i < whole_vectors(n); i++) {
        const int32_t parity = decisions[i] >> states[i] & 1;
        const float point = nearest_point(targets[i], follows_odd(trellis, states[i]), parity);
        cells[i] =
            either(targets[i] == targets[i], either(cells[i] < 0, 0 - point, point), targets[i]);
        states[i] = previous_state(trellis, states[i], parity);
    }
}

typedef struct {
    float *targets, *surcharges; /* these and the decisions are as large as a sheet */
    uint32_t *decisions;
    float *forecasts; /* these and the states are as long as a row */
    int32_t *states;
    float *forecaster;
} TrellisScratch;

/* Replaces each cell by its signed point: prices the rows, finds the paths, and traces them
 * back. */
NOINLINE void quantize_sheet(float *cells, Sheet sheet, BandModel model, int n_states,
                             TrellisScratch scratch) {
    const float curvature = CURVATURE * PRESETS[model.preset].prior_weight;
    Forecaster f = start_forecaster(sheet, model, scratch.forecaster);
    for (int at = 0; at < sheet.size; at += sheet.pitch) {
        forecast_row(&f, scratch.forecasts);
        price_row(cells + at, scratch.forecasts, sheet.pitch, curvature, scratch.targets + at,
                  scratch.surcharges + at);
        for (int i = 0; i < whole_vectors(sheet.pitch); i++)
            f.magnitudes[i] = likely_magnitude(cells[at + i], DEAD_ZONE);
        finish_row(&f);
    }
    for (int column = 0; column < sheet.pitch; column += SEARCH_WIDTH)
        find_paths(n_states, min_int32(SEARCH_WIDTH, sheet.pitch - column),
                   scratch.targets + column, scratch.surcharges + column, sheet,
                   scratch.decisions + column, scratch.states + column);
    for (int at = sheet.size - sheet.pitch; at >= 0; at -= sheet.pitch)
        trace_row(trellis_of(n_states), scratch.targets + at, scratch.decisions + at, sheet.pitch,
                  scratch.states, cells + at);
}
