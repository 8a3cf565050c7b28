/* Lifting through a small buffer, for slabs that are narrow or small. Their even and odd rows are
 * copied apart, with a row of NaN after each slab. An edge then looks like a hole, and a step is
 * one flat loop over the whole buffer, whatever the axis. The price is the two copies.
 *
 * For two slabs a and b of five rows each, with a dot for a row of NaN:
 *
 *     low                         high
 *     a0 a2 a4 .  b0 b2 b4 .   .  a1 a3 .  .  b1 b3 .  .
 *
 * Row i of `high` lies between rows i and i + 1 of `low`, and row i of `low` between rows i - 1
 * and i of `high`. */
#pragma once

#include "filters.h"

/* How many numbers are lifted at a time. It changes only the speed: at 16 KiB, the buffer stays in
 * the first-level cache through all of a filter's steps. */
enum { BUFFERED_NUMBERS = 4096 };

typedef struct {
    Slabs box;       /* the part of the band that it holds */
    int pitch, size; /* of one slab in a half, with its NaN, and of a whole half */
    float *low, *high;
} LiftBuffer;

static LiftBuffer lift_buffer_at(float *scratch, Slabs box) {
    const int pitch = ((box.length + 1) / 2 + 1) * box.width, size = box.count * pitch;
    return (LiftBuffer){box, pitch, size, scratch, scratch + size + box.width};
}

/* Writes the rows of NaN. */
static void mark_edges(LiftBuffer buffer) {
    const int width = buffer.box.width, n_high = buffer.box.length / 2;
    float *edge = buffer.high - width; /* between the halves: the row before the first slab */
    fill_floats(edge, width, NAN);
    const int n_slabs = buffer.box.count, last = buffer.pitch - width;
    copy_rows(edge, 0, buffer.low + last, buffer.pitch, n_slabs, width, 1);
    copy_rows(edge, 0, buffer.high + last, buffer.pitch, n_slabs, width, 1);
    if (buffer.box.length % 2)
        copy_rows(edge, 0, buffer.high + n_high * width, buffer.pitch, n_slabs, width, 1);
}

TEMPLATE void deinterleave_pairs(const float *restrict from, int n, float *restrict low,
                                 float *restrict high) {
    NO_UNROLL
    for (int i = 0; i < n; i++) low[i] = from[2 * i], high[i] = from[2 * i + 1];
}

TEMPLATE void interleave_pairs(const float *restrict low, const float *restrict high, int n,
                               float *restrict to) {
    NO_UNROLL
    for (int i = 0; i < n; i++) to[2 * i] = low[i], to[2 * i + 1] = high[i];
}

/* Fills the buffer from a box of a band that starts at `from`; `slabs` is the whole band's shape.
 * Rows of one number go 16 pairs at a time, and then in vectors of which the last overlaps. */
NOINLINE void deinterleave(const float *restrict from, Slabs slabs, LiftBuffer buffer) {
    const int width = buffer.box.width, n_high = buffer.box.length / 2;
    const int n_low = buffer.box.length - n_high;
    for (int slab = 0; slab < buffer.box.count; slab++, from += slabs.length * slabs.width) {
        float *restrict low = buffer.low + slab * buffer.pitch;
        float *restrict high = buffer.high + slab * buffer.pitch;
        if (slabs.width == 1) {
            const int done = n_high & -(2 * VECTOR);
            deinterleave_pairs(from, done, low, high);
            for (int at = done; at < n_high && n_high >= VECTOR; at += VECTOR) {
                const int first = min_int32(at, n_high - VECTOR);
                deinterleave_pairs(from + 2 * first, VECTOR, low + first, high + first);
            }
            if (n_high < VECTOR) deinterleave_pairs(from, n_high, low, high);
            low[n_low - 1] = from[2 * n_low - 2];
        } else {
            copy_rows(from, 2 * slabs.width, low, width, n_low, width, 1);
            copy_rows(from + slabs.width, 2 * slabs.width, high, width, n_high, width, 1);
        }
    }
    mark_edges(buffer);
}

/* The inverse of `deinterleave`. */
NOINLINE void interleave(LiftBuffer buffer, Slabs slabs, float *restrict to) {
    const int width = buffer.box.width, n_high = buffer.box.length / 2;
    const int n_low = buffer.box.length - n_high;
    for (int slab = 0; slab < buffer.box.count; slab++, to += slabs.length * slabs.width) {
        const float *restrict low = buffer.low + slab * buffer.pitch;
        const float *restrict high = buffer.high + slab * buffer.pitch;
        if (slabs.width == 1) {
            const int done = n_high & -(2 * VECTOR);
            interleave_pairs(low, high, done, to);
            for (int at = done; at < n_high && n_high >= VECTOR; at += VECTOR) {
                const int first = min_int32(at, n_high - VECTOR);
                interleave_pairs(low + first, high + first, VECTOR, to + 2 * first);
            }
            if (n_high < VECTOR) interleave_pairs(low, high, n_high, to);
            to[2 * n_low - 2] = low[n_low - 1];
        } else {
            copy_rows(low, width, to, 2 * slabs.width, n_low, width, 1);
            copy_rows(high, width, to + slabs.width, 2 * slabs.width, n_high, width, 1);
        }
    }
}

/* Lifts `n` numbers. Each one's neighbours are at the same place in `before`, and one row later. */
TEMPLATE void lifting_step(float *restrict target, const float *restrict before, int width, int n,
                           float weight, bool rounds, bool has_holes) {
    const float *after = before + width;
    for (int i = 0; i < n; i++)
        target[i] += lifting_amount(before[i], after[i], weight, rounds, has_holes);
}

/* Overwrites each NaN that a step would read in one half with the other neighbour of the same
 * number. That gives the same sums, so a plane without holes needs no test for NaN. */
static void mirror_edges(LiftBuffer buffer, bool of_high) {
    const int width = buffer.box.width, pitch = buffer.pitch, n_slabs = buffer.box.count;
    const int past_high = buffer.box.length / 2 * width;
    float *half = of_high ? buffer.high : buffer.low;
    if (of_high) copy_rows(half, pitch, half - width, pitch, n_slabs, width, 1);
    if (of_high == buffer.box.length % 2)
        copy_rows(half + past_high - width, pitch, half + past_high, pitch, n_slabs, width, 1);
}

/* Runs a filter's steps on the buffer, or undoes them. The gain is left to `copy_halves`. */
NOINLINE void run_filter(LiftBuffer buffer, const Filter *filter, bool undo, bool has_holes) {
    const int width = buffer.box.width;
    for (int i = 0; i < filter->n_steps; i++) {
        const int step = undo ? filter->n_steps - 1 - i : i;
        const float weight = undo ? -filter->weights[step] : filter->weights[step];
        float *target = step % 2 ? buffer.low : buffer.high;
        const float *before = step % 2 ? buffer.high - width : buffer.low;
        const bool rounds = filter->gain == 1;
        if (has_holes) {
            rounds ? lifting_step(target, before, width, buffer.size, weight, true, true)
                   : lifting_step(target, before, width, buffer.size, weight, false, true);
        } else {
            mirror_edges(buffer, step % 2);
            rounds ? lifting_step(target, before, width, buffer.size, weight, true, false)
                   : lifting_step(target, before, width, buffer.size, weight, false, false);
        }
    }
}

/* A slab that is too long for the buffer is lifted in windows. Each is padded by FILTER_REACH rows
 * on either side, so that the rows it keeps come out as if the whole slab had been lifted. */
typedef struct {
    LiftBuffer padded, kept;
    int from, start; /* the first row of each, in the slab */
} LiftWindow;

/* Returns the window that keeps the rows from `start`, which is even, up to `stop`. */
static LiftWindow lift_window_at(float *scratch, Slabs slabs, int n_slabs, int start, int stop) {
    const int from = max_int32(start - FILTER_REACH, 0);
    const int to = min_int32(stop + FILTER_REACH, slabs.length);
    const LiftBuffer padded = lift_buffer_at(scratch, (Slabs){n_slabs, to - from, slabs.width});
    LiftBuffer kept = padded;
    kept.box.length = stop - start;
    kept.low += (start - from) / 2 * slabs.width, kept.high += (start - from) / 2 * slabs.width;
    return (LiftWindow){padded, kept, from, start};
}

/* Copies between the buffer and the band's two halves, and applies or undoes the gain. The buffer's
 * box starts at row `first` of slab `slab`. */
TEMPLATE void copy_halves(LiftBuffer buffer, Slabs slabs, int slab, int first, float *halves,
                          float gain, bool to_buffer) {
    for (int high = 0; high < 2; high++) {
        const int pitch = (slabs.length + !high) / 2 * slabs.width;
        const int width = (buffer.box.length + !high) / 2 * slabs.width;
        float *half = halves + high * slabs.count * ((slabs.length + 1) / 2) * slabs.width;
        float *in_half = half + slab * pitch + first / 2 * slabs.width;
        float *in_buffer = high ? buffer.high : buffer.low;
        const float factor = high == to_buffer ? gain : 1 / gain;
        to_buffer
            ? copy_rows(in_half, pitch, in_buffer, buffer.pitch, buffer.box.count, width, factor)
            : copy_rows(in_buffer, buffer.pitch, in_half, pitch, buffer.box.count, width, factor);
    }
}

/* Splits `joined` into `halves`, the low one and then the high one; or with `undo`, joins them. */
static void lift_buffered(float *joined, float *halves, Slabs slabs, const Filter *filter,
                          bool undo, bool has_holes, float *scratch) {
    const int slab_size = slabs.length * slabs.width;
    const int slabs_at_once = max_int32(BUFFERED_NUMBERS / slab_size, 1);
    const int max_rows = max_int32(BUFFERED_NUMBERS / slabs.width, 2 * FILTER_REACH) & -2;
    for (int slab = 0; slab < slabs.count; slab += slabs_at_once) {
        float *rows = joined + slab * slab_size;
        for (int start = 0, stop; start < slabs.length; start = stop) {
            /* A last row by itself would have no high half. */
            stop = slabs.length - start < max_rows + 2 ? slabs.length : start + max_rows;
            const LiftWindow window = lift_window_at(
                scratch, slabs, min_int32(slabs_at_once, slabs.count - slab), start, stop);
            if (undo) {
                copy_halves(window.padded, slabs, slab, window.from, halves, filter->gain, true);
                mark_edges(window.padded);
                run_filter(window.padded, filter, true, has_holes);
                interleave(window.kept, slabs, rows + window.start * slabs.width);
            } else {
                deinterleave(rows + window.from * slabs.width, slabs, window.padded);
                run_filter(window.padded, filter, false, has_holes);
                copy_halves(window.kept, slabs, slab, window.start, halves, filter->gain, false);
            }
        }
    }
}
