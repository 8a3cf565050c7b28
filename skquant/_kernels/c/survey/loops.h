/* Finds an array's ends. Each run of values is peeled from both sides, for as long as that can
 * change the result: once, as a rule, and once more for each marker. */
#pragma once

#include "keys.h"
#include "survey.h"

typedef struct {
    uint64_t keys[2 * VALUES_AT_AN_END + 1]; /* distinct and ascending */
    int count;
} Ends;

/* Inserts a key. If there are then too many, the middle one is dropped. */
static void add_to_ends(Ends *ends, uint64_t key) {
    int at = 0;
    while (at < ends->count && ends->keys[at] < key) at++;
    if (at < ends->count && ends->keys[at] == key) return;
    memmove(ends->keys + at + 1, ends->keys + at, (ends->count - at) * sizeof key);
    ends->keys[at] = key;
    uint64_t *middle = ends->keys + VALUES_AT_AN_END;
    if (ends->count < 2 * VALUES_AT_AN_END)
        ends->count++;
    else
        memmove(middle, middle + 1, VALUES_AT_AN_END * sizeof key);
}

static bool may_change_ends(const Ends *ends, KeyRange range) {
    const uint64_t *middle = ends->keys + VALUES_AT_AN_END;
    return ends->count < 2 * VALUES_AT_AN_END || range.low < middle[-1] || range.high > middle[0];
}

/* Adds the least and the greatest key in `range`, then the next two, while that can matter. */
static void peel_keys(const Keys *keys, int n, int itemsize, KeyRange range, Ends *ends) {
    while (may_change_ends(ends, range) && shrink_to_keys(keys, n, itemsize, &range)) {
        add_to_ends(ends, range.low);
        add_to_ends(ends, range.high);
        if (range.high - range.low < 2) break;
        range = (KeyRange){range.low + 1, range.high - 1};
    }
}

/* Writes the least and the greatest distinct finite values, ascending. Returns their number. */
static int find_ends(Matrix x, void *values) {
    ALIGNED Keys keys;
    Ends ends = {0};
    const KeyKind kind = key_kind(x);
    const KeyRange finite = finite_keys(x);
    for (int64_t at = 0, size = x.rows * x.cols; at < size; at += KEYS_AT_ONCE) {
        const int n = (int)min_int64(size - at, KEYS_AT_ONCE);
        load_keys(x, kind, at, n, &keys);
        peel_keys(&keys, n, x.itemsize, finite, &ends);
    }
    for (int i = 0; i < ends.count; i++) put_key(ends.keys[i], kind, x.itemsize, values, i);
    return ends.count;
}

static const SurveyLoops survey_loops = {.find_ends = find_ends};
