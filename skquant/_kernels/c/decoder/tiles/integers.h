/* Integers of up to 64 bits as the readers of boxes give them, and their look-up in a palette. */
#pragma once

#include "../reader.h"

/* Integers are converted this many at a time. It changes only the speed and the use of the stack.
 */
enum { INTEGER_RUN = 512 };

/* The integers `base + offset`. The offsets are in one of the two arrays: they stay a plane's
 * floats where they can, which saves two conversions. After a failure, both are NULL. */
typedef struct {
    uint64_t base;
    float *narrow;
    uint64_t *wide;
} Integers;

/* Writes `n` of the integers, from position `at` on. `out` may be their own wide offsets. */
static void copy_integers(Integers integers, int at, int n, uint64_t *out) {
    if (integers.wide) {
        for (int i = 0; i < n; i++) out[i] = integers.base + integers.wide[at + i];
        return;
    }
    for (int i = 0; i < n; i++) {
        /* A hole is NaN, and a damaged plane may hold any float. Neither may be cast. */
        const float offset = integers.narrow[at + i];
        out[i] = integers.base + (int32_t)either(fabsf(offset) < 0x1p31f, offset, 0);
    }
}

/* Returns the integers in scratch memory, or NULL. It uses up `integers`. */
static uint64_t *widened(Reader *reader, Integers integers, int size) {
    uint64_t *wide = integers.wide ? integers.wide : borrow(reader, size, sizeof *wide);
    if (reader->status) return NULL;
    copy_integers(integers, 0, size, wide);
    return wide;
}

/* Returns whether a palette's entries are so near each other that floats hold their differences. */
static bool is_narrow_palette(const uint64_t *palette, int length) {
    int64_t least = INT64_MAX, greatest = INT64_MIN;
    for (int i = 0; i < length; i++) {
        least = min_int64(least, (int64_t)palette[i]);
        greatest = max_int64(greatest, (int64_t)palette[i]);
    }
    return (uint64_t)greatest - (uint64_t)least < 1 << 24;
}

/* A rank beyond the palette gives its nearest end. */
TEMPLATE uint64_t entry_of(const uint64_t *palette, int length, uint64_t rank) {
    return palette[min_int64(max_int64((int64_t)rank, 0), length - 1)];
}

static Integers look_up_ranks(Reader *reader, const uint64_t *palette, int length, Integers ranks,
                              int size) {
    if (ranks.wide || !is_narrow_palette(palette, length)) {
        uint64_t *wide = widened(reader, ranks, size);
        for (int i = 0; wide && i < size; i++) wide[i] = entry_of(palette, length, wide[i]);
        return (Integers){0, NULL, wide};
    }
    for (int at = 0; at < size; at += INTEGER_RUN) {
        uint64_t run[INTEGER_RUN];
        const int n = min_int32(INTEGER_RUN, size - at);
        copy_integers(ranks, at, n, run);
        for (int i = 0; i < n; i++)
            ranks.narrow[at + i] = (float)(int32_t)(entry_of(palette, length, run[i]) - palette[0]);
    }
    return (Integers){palette[0], ranks.narrow, NULL};
}
