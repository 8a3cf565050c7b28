/* The state machine of trellis-coded quantization. It gains over 1 dB on plain rounding at the
 * same rate. The encoder pays for that with a search, and the decoder only follows the states.
 *
 * Each column of a sheet starts in state 0. A cell stores an index, and the state says which of
 * two quantizers turns that into a point, the magnitude of the decoded number:
 *
 *     index                     0  1  2  3  4 ...
 *     point in an even state    0  2  4  6  8 ...
 *     point in an odd state     0  1  3  5  7 ...
 *
 * The index's parity then picks the next row's state. So a cell costs the bits of steps of 2, but
 * a well-chosen path comes nearer than steps of 2 would. */
#pragma once

#include "../../numbers.h"

/* One of Ungerboeck's convolutional codes. A reversible plane has no trellis, which is all zeros
 * here: its state stays 0, and its points are its indices. */
typedef struct {
    int state_bits;
    int odd_taps, parity_taps; /* what an odd state, and an odd index, XOR into the state */
} Trellis;

enum { MAX_STATES = 32 };

static inline bool is_valid_state_count(int n_states) {
    return n_states == 0 || n_states == 8 || n_states == 32;
}

/* The taps are in octal, as tables of such codes give them. */
TEMPLATE Trellis trellis_of(int n_states) {
    return n_states == 32  ? (Trellis){5, 045, 010}
           : n_states == 8 ? (Trellis){3, 013, 04}
                           : (Trellis){0};
}

TEMPLATE int32_t next_state(Trellis trellis, int32_t state, int32_t index) {
    return (state ^ (-(state & 1) & trellis.odd_taps) ^ (-(index & 1) & trellis.parity_taps)) >> 1;
}

TEMPLATE int32_t point_of(Trellis trellis, int32_t index, int32_t state) {
    return trellis.state_bits ? max_int32(2 * index - (state & 1), 0) : index;
}

/* The inverse of `point_of`. It needs no state, since the quantizers share only the point 0. */
TEMPLATE int32_t index_of(Trellis trellis, int32_t point) {
    return (point + (trellis.state_bits > 0)) >> (trellis.state_bits > 0);
}
