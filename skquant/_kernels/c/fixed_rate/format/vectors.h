/* What a structure's vectors mean. The format fixes every constant here. */
#pragma once

#include <math.h>

enum { HAS_OFFSETS = 1, HAS_GAINS = 2 }; /* the vectors that an axis may have */
enum { STEPS_PER_OCTAVE = 4, MOST_GAIN_STEPS = 900 * STEPS_PER_OCTAVE };

/* The steps must be from 0 to MOST_GAIN_STEPS. */
static inline double gain_of(int steps) {
    static const double mantissas[STEPS_PER_OCTAVE] = {1, 19 / 16.0, 23 / 16.0, 27 / 16.0};
    return ldexp(mantissas[steps % STEPS_PER_OCTAVE], steps / STEPS_PER_OCTAVE);
}
