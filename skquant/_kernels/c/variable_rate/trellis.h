/* Trellis-coded quantization, priced by rate. Each column of a sheet walks a trellis. Even states
 * round to the even numbers, odd states to the odd numbers and 0, and the parity of the chosen
 * index picks the next state. The best path gains over 1 dB on plain rounding. */
#pragma once

#include "forecast.h"

/* One of Ungerboeck's codes. The state shifts right, after feedback from its last bit and from the
 * parity. 32 states gain 0.15 dB on 8 where values are noise, and little elsewhere. */
typedef struct {
    int state_bits, odd_taps, parity_taps;
} Code;

/* Paths are found down a strip of columns at a time. */
enum { MOST_STATES = 32, STRIP = 64 };

TEMPLATE Code code_of(int n_states) {
    return n_states == 32 ? (Code){5, 045, 010} : n_states == 8 ? (Code){3, 013, 04} : (Code){0};
}

TEMPLATE int32_t next_state(Code code, int32_t state, int32_t index) {
    return (state ^ (-(state & 1) & code.odd_taps) ^ (-(index & 1) & code.parity_taps)) >> 1;
}

/* Whether the states that lead to this one are odd. */
TEMPLATE int32_t follows_odd(Code code, int32_t state) {
    return state >> (code.state_bits - 1);
}

TEMPLATE int32_t previous_state(Code code, int32_t state, int32_t parity) {
    return state << 1 ^ (-follows_odd(code, state) & code.odd_taps) ^ (-parity & code.parity_taps);
}

/* The magnitude that an index stands for, and back. Without a trellis they are the same. */
TEMPLATE int32_t point_of(Code code, int32_t index, int32_t state) {
    return max_int32((index << (code.state_bits > 0)) - (state & 1), 0);
}

TEMPLATE int32_t index_of(Code code, int32_t point) {
    return (point + (code.state_bits > 0)) >> (code.state_bits > 0);
}

/* The points of one quantizer and parity are four apart: from 0, from 2; from 3 and 0, from 1. */
TEMPLATE float nearest_point(float aim, int32_t odd, int32_t parity) {
    const float first = (float)(odd ? 3 - 2 * parity : 2 * parity);
    const float fours = float_of(max_int32((int32_t)bits_of((aim - first) * 0.25f), 0));
    return either((first == 3) & (aim < 1.5f), 0, 4 * nearest_whole(fours) + first);
}

static const float UNREACHABLE = 1e9f, LARGEST_AIM = 0x1p24f - 8;

/* What a bit is worth, in squared error. */
static const float PRICE = 0.28f / COST_OF_A_BIT;
/* Magnitudes up to this nearly always round to 0. */
static const float DEAD_ZONE = 1;

/* Prices a row as if points fell off as ratio^magnitude. A price that is linear in the magnitude
 * only shifts the aim, and what is left is a surcharge for the odd states. A steady band is more
 * Gaussian than that, so `curvature` shifts its large values further. */
APART void price_row(const float *restrict cells, const float *restrict forecasts, int n,
                     float curvature, float *restrict aims, float *restrict surcharges) {
    for (int i = 0; i < whole_vectors(n); i++) {
        const float inverse = 1 / (forecasts[i] + 1.05f), ratio = 1 - inverse;
        const float magnitude = either(fabsf(cells[i]) > LARGEST_AIM, LARGEST_AIM, fabsf(cells[i]));
        const float steepness = 1 + curvature * (at_most(magnitude * inverse, 4) - 0.82f);
        const float odd_mass = (1 - ratio * ratio + 2 * ratio) / (1 + ratio * ratio);
        aims[i] = magnitude + 0.3f * PRICE * (float)rough_log2(ratio) * steepness;
        surcharges[i] = PRICE * (float)rough_log2(odd_mass);
    }
}

/* One row of a strip. Bit s of a decision is the parity of the best way into state s. */
TEMPLATE void extend_paths(int n_states, int n, const float *restrict aims,
                           const float *restrict surcharges, const float (*restrict before)[STRIP],
                           float (*restrict after)[STRIP], uint32_t *restrict decisions) {
    for (int i = 0; i < whole_vectors(n); i++) {
        float costs[2][2];
        UNROLL
        for (int branch = 0; branch < 4; branch++) {
            const int odd = branch / 2, parity = branch % 2;
            const float error = aims[i] - nearest_point(aims[i], odd, parity);
            const float cost = odd ? error * error + surcharges[i] : error * error;
            /* A hole is a zero at no cost. Taking off state 0's total keeps all of them small. */
            costs[odd][parity] =
                either(aims[i] == aims[i], cost, parity * UNREACHABLE) - before[0][i];
        }
        uint32_t decision = 0;
        UNROLL
        for (int state = n_states - 1; state >= 0; state--) {
            const int odd = follows_odd(code_of(n_states), state);
            const float by_even =
                before[previous_state(code_of(n_states), state, 0)][i] + costs[odd][0];
            const float by_odd =
                before[previous_state(code_of(n_states), state, 1)][i] + costs[odd][1];
            after[state][i] = min_float(by_odd, by_even);
            decision = 2 * decision + (by_odd < by_even);
        }
        decisions[i] = decision;
    }
}

APART void extend_8_paths(int n, const float *restrict aims, const float *restrict surcharges,
                          const float (*restrict before)[STRIP], float (*restrict after)[STRIP],
                          uint32_t *restrict decisions) {
    extend_paths(8, n, aims, surcharges, before, after, decisions);
}

APART void extend_32_paths(int n, const float *restrict aims, const float *restrict surcharges,
                           const float (*restrict before)[STRIP], float (*restrict after)[STRIP],
                           uint32_t *restrict decisions) {
    extend_paths(32, n, aims, surcharges, before, after, decisions);
}

/* Finds the best path down `n` columns, and writes the states that they end in. */
static void find_paths(int n_states, int n, const float *aims, const float *surcharges, Sheet sheet,
                       uint32_t *decisions, int32_t *ends) {
    ALIGNED float totals[2][MOST_STATES][STRIP];
    for (int state = 0; state < n_states; state++)
        fill_floats(totals[0][state], n, state ? UNREACHABLE : 0);
    for (int row = 0, at = 0; row < sheet.rows; row++, at += sheet.pitch)
        (n_states == 8 ? extend_8_paths : extend_32_paths)(
            n, aims + at, surcharges + at, totals[row % 2], totals[1 - row % 2], decisions + at);
    for (int i = 0; i < n; i++) {
        ends[i] = 0;
        for (int state = 1; state < n_states; state++)
            if (totals[sheet.rows % 2][state][i] < totals[sheet.rows % 2][ends[i]][i])
                ends[i] = state;
    }
}

APART void trace_row(Code code, const float *restrict aims, const uint32_t *restrict decisions,
                     int n, int32_t *restrict states, float *restrict cells) {
    for (int i = 0; i < whole_vectors(n); i++) {
        const int32_t parity = decisions[i] >> states[i] & 1;
        const float point = nearest_point(aims[i], follows_odd(code, states[i]), parity);
        cells[i] = either(aims[i] == aims[i], either(cells[i] < 0, 0 - point, point), aims[i]);
        states[i] = previous_state(code, states[i], parity);
    }
}

typedef struct {
    float *aims, *surcharges, *forecasts, *forecaster;
    uint32_t *decisions;
    int32_t *states;
} TrellisRoom;

/* Replaces each cell by its point. */
APART void quantize_sheet(float *cells, Sheet sheet, BandModel model, int n_states,
                          TrellisRoom room) {
    Forecaster f = start_forecaster(sheet, model, room.forecaster);
    for (int at = 0; at < sheet.size; at += sheet.pitch) {
        forecast_row(&f, room.forecasts);
        price_row(cells + at, room.forecasts, sheet.pitch, 1.6f * HABITS[model.habit].trust,
                  room.aims + at, room.surcharges + at);
        for (int i = 0; i < whole_vectors(sheet.pitch); i++)
            f.magnitudes[i] = likely_magnitude(cells[at + i], DEAD_ZONE);
        remember_row(&f);
    }
    for (int column = 0; column < sheet.pitch; column += STRIP)
        find_paths(n_states, min_int32(STRIP, sheet.pitch - column), room.aims + column,
                   room.surcharges + column, sheet, room.decisions + column, room.states + column);
    for (int at = sheet.size - sheet.pitch; at >= 0; at -= sheet.pitch)
        trace_row(code_of(n_states), room.aims + at, room.decisions + at, sheet.pitch, room.states,
                  cells + at);
}
