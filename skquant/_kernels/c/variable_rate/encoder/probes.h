/* Quick looks at a few places of a tile, which steer the encoder. Each is little work, but would
 * take dozens of calls in NumPy, and those would be most of the time that a small tile takes. */
#pragma once

#include "../format/grid.h"
#include "arguments.h"
#include "table_fitting.h"

/* Returns a number, less the one at `before` unless that is negative, as bits that are equal where
 * the results are. Adding 0 turns -0 into 0. */
TEMPLATE uint64_t key_at(Matrix numbers, int at, int before) {
    if (numbers.format == 'q') {
        const uint64_t *integers = numbers.data;
        return integers[at] - (before < 0 ? 0 : integers[before]);
    }
    const double subtracted = before < 0 ? 0 : value_at(numbers.data, numbers.itemsize, before);
    const double difference = value_at(numbers.data, numbers.itemsize, at) - subtracted + 0.0;
    return numbers.itemsize == 4 ? bits_of((float)difference) : bits_of_double(difference);
}

/* The hash table of `tally_sample` is then at most a quarter full. */
enum { HASH_BITS = 12, HASH_SLOTS = 1 << HASH_BITS };
_Static_assert(4 * SAMPLE_SIZE <= HASH_SLOTS, "the hash table is too small");

/* Counts how often each number occurs in the sample. With `of_differences`, it counts the change
 * from each place to the next position instead, where that is no hole. `holes` may be NULL. */
static void tally_sample(Matrix numbers, const uint8_t *holes, const Sample *sample,
                         bool of_differences, int64_t *tallies) {
    uint16_t entry_of[HASH_SLOTS] = {0}; /* Entries count from 1, so 0 is a free slot. */
    uint64_t keys[1 + SAMPLE_SIZE];
    int32_t counts[1 + SAMPLE_SIZE] = {0}, n_distinct = 0;
    for (int i = 0; i < sample->count; i++) {
        const int at = sample->at[i] + of_differences;
        if (at == numbers.cols || (holes && holes[at])) continue;
        const uint64_t key = key_at(numbers, at, of_differences ? at - 1 : -1);
        int slot = (int)((key ^ key >> 32) * 0x9E3779B97F4A7C15u >> (64 - HASH_BITS));
        while (entry_of[slot] && keys[entry_of[slot]] != key) slot = (slot + 1) % HASH_SLOTS;
        if (!entry_of[slot]) entry_of[slot] = (uint16_t)++n_distinct, keys[n_distinct] = key;
        counts[entry_of[slot]]++;
    }
    int32_t total = 0, n_single = 0, terms = 0;
    for (int i = 1; i <= n_distinct; i++)
        total += counts[i], n_single += counts[i] == 1, terms += n_log_n(counts[i]);
    tallies[N_TALLIED] = total, tallies[N_DISTINCT] = n_distinct;
    tallies[N_SINGLE] = n_single, tallies[COUNT_TERMS] = terms;
}

/* Writes how many of the stretches lie on a sloping line or a parabola, and how many are not flat.
 * Neither counts a stretch with a hole. Floats near 1 are `epsilon` apart, or exact if it is 0. */
static void count_even_stretches(Matrix x, const Sample *starts, double epsilon, int64_t *counts) {
    counts[0] = counts[1] = 0;
    for (int stretch = 0; stretch < starts->count; stretch++) {
        double v[STRETCH_LENGTH], peak = 0, roughness = 0;
        bool has_hole = false;
        load_values(x, starts->at[stretch], STRETCH_LENGTH, v);
        for (int i = 0; i < STRETCH_LENGTH; i++)
            peak = max_double(fabs(v[i]), peak), has_hole |= v[i] != v[i];
        if (has_hole) continue;
        for (int i = 3; i < STRETCH_LENGTH; i++)
            roughness = max_double(fabs(v[i] - v[i - 3] - 3 * (v[i - 1] - v[i - 2])), roughness);
        /* Each value may be a rounding or two off, and a third difference weighs them by 8. */
        const double noise = 8 * epsilon * double_of(bits_of_double(peak) >> 52 << 52);
        const double rise = fabs(v[STRETCH_LENGTH - 1] - v[0]);
        counts[0] += roughness <= noise && rise > noise;
        counts[1] += rise + roughness > 0;
    }
}

/* How many earlier positions are compared at a time. It changes only the speed. */
enum { CANDIDATES_AT_ONCE = 256 };

/* Keeps the candidates whose values have these bits. Returns whether any is left. */
TEMPLATE bool keep_equal(int itemsize, const char *restrict values, int n, uint64_t bits,
                         uint8_t *restrict is_candidate) {
    uint8_t any = 0;
    for (int i = 0; i < n; i++) {
        const uint64_t differing = bits_at(itemsize, values, i) ^ bits;
        /* Comparing no more bits than there are lets the loop be vectorised. */
        any |= is_candidate[i] &= itemsize == 8 ? !differing : !(uint32_t)differing;
    }
    return any;
}

/* Returns whether some position from `first` up to `start` is followed by the same values as
 * `start` is, at all of the offsets. The nearest are the likeliest, so they are tried first. */
static bool has_earlier_match(Matrix x, const Sample *offsets, int first, int start) {
    for (int stop = start; stop > first; stop -= CANDIDATES_AT_ONCE) {
        const int n = min_int32(CANDIDATES_AT_ONCE, stop - first);
        ALIGNED uint8_t is_candidate[CANDIDATES_AT_ONCE];
        memset(is_candidate, 1, sizeof is_candidate);
        bool any = true;
        for (int i = 0; any && i < offsets->count; i++) {
            const uint64_t bits = bits_at(x.itemsize, x.data, start + offsets->at[i]);
            const char *values = run_of(x, stop - n + offsets->at[i], n).data;
            any = FOR_ITEMSIZE(x.itemsize, keep_equal, values, n, bits, is_candidate);
        }
        if (any) return true;
    }
    return false;
}

TEMPLATE void phases_loop(const void *restrict x, int itemsize, int64_t n, double step,
                          double zone_size, uint8_t *restrict phases) {
    const double inverse = 1 / step;
    for (int64_t i = 0; i < n; i++) {
        const double value = value_at(x, itemsize, i), count = round_half_up(value * inverse);
        const double multiple = count * step, phase = count - N_PHASES * floor(count / N_PHASES);
        const bool is_pinned = (value == multiple) | (value == (float)multiple);
        const bool has_phase = is_pinned & (count != 0) & (fabs(count) < zone_size);
        phases[i] = (uint8_t)(int32_t)(has_phase ? phase : NO_PHASE);
    }
}

/* Writes the phase of each value that seems to be pinned, and NO_PHASE for the others and for 0. */
static void find_phases(Matrix x, double step, double zone_size, uint8_t *phases) {
    x.itemsize == 4 ? phases_loop(x.data, 4, x.cols, step, zone_size, phases)
                    : phases_loop(x.data, 8, x.cols, step, zone_size, phases);
}
