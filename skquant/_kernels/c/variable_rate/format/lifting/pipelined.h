/* Lifting in one pass, for slabs with wide rows. It gives what buffered.h gives, without the
 * copies: each new pair of rows moves every step on by one row, and only one row for each step
 * waits in between.
 *
 * The rows that the first step changes are its targets, and the others their neighbours. To split,
 * the odd rows are the targets. To join, the low half is, and the weights are negated and reversed;
 * so one loop serves both directions. */
#pragma once

#include "filters.h"

/* Wider slabs go in strips of this many columns. It changes only the speed: the waiting rows take
 * 8 KiB, and so stay in the first-level cache. */
enum { PIPELINE_WIDTH = 512 };

/* For each step, the neighbour that comes before its next target. */
typedef struct {
    ALIGNED float rows[4][PIPELINE_WIDTH + VECTOR];
} WaitingRows;

/* A filter in the order in which it is run. A pair of gains is for targets and for neighbours. */
typedef struct {
    float weights[4], gains_in[2], gains_out[2];
} Pipeline;

/* Takes in VECTOR columns of a target and of the neighbour after it. Gives out those of the
 * finished pair that came `n_steps / 2` pairs earlier. */
TEMPLATE void advance_vector(const float *restrict target, const float *restrict neighbour,
                             Pipeline p, int n_steps, bool rounds, bool has_holes,
                             float *restrict waiting, float *restrict done_target,
                             float *restrict done_neighbour) {
    const int pitch = PIPELINE_WIDTH + VECTOR;
    NO_UNROLL
    for (int i = 0; i < VECTOR; i++) {
        float current = rounds ? target[i] : target[i] * p.gains_in[0];
        float after = rounds ? neighbour[i] : neighbour[i] * p.gains_in[1];
        /* A step's result is the next step's neighbour, and what waited is its target. */
        UNROLL
        for (int step = 0; step < n_steps; step++) {
            const float before = waiting[step * pitch + i];
            waiting[step * pitch + i] = after;
            after = current + lifting_amount(before, after, p.weights[step], rounds, has_holes);
            current = before;
        }
        done_target[i] = rounds ? current : current * p.gains_out[0];
        done_neighbour[i] = rounds ? after : after * p.gains_out[1];
    }
}

TEMPLATE void advance_row(const float *target, const float *neighbour, int width, Pipeline p,
                          int n_steps, bool rounds, bool has_holes, WaitingRows *waiting,
                          float *done_target, float *done_neighbour) {
    for (int slot = 0; slot < width; slot += VECTOR) {
        const int at = min_int32(slot, width - VECTOR); /* the last vector overlaps */
        advance_vector(target + at, neighbour + at, p, n_steps, rounds, has_holes,
                       waiting->rows[0] + slot, done_target + at, done_neighbour + at);
    }
}

/* Row `i` lies at `first + i * pitch`. */
typedef struct {
    float *first;
    int pitch, n_rows;
} RowSequence;

/* Where one strip of a slab is read and written. */
typedef struct {
    RowSequence in[2], out[2]; /* the targets, and their neighbours */
    int lead; /* 1 if target i lies between neighbours i and i + 1; 0 if i - 1 and i */
    int width;
} PipelineRows;

TEMPLATE float *row_or(RowSequence rows, int row, float *otherwise) {
    return row >= 0 && row < rows.n_rows ? rows.first + row * rows.pitch : otherwise;
}

/* Lifts one strip. Rows beyond the slab are read as NaN and written to `unused`, so the first and
 * last few rows take the path for holes. */
TEMPLATE void run_pipeline(PipelineRows strip, Pipeline p, int n_steps, bool rounds,
                           bool has_holes) {
    WaitingRows waiting;
    ALIGNED float edge[PIPELINE_WIDTH + VECTOR], unused[2][PIPELINE_WIDTH];
    fill_floats(edge, strip.width + VECTOR, NAN);
    for (int step = 0; step < n_steps; step++)
        fill_floats(waiting.rows[step], strip.width + VECTOR, NAN);
    const int lag = n_steps / 2 - 1, n_pairs = min_int32(strip.in[0].n_rows, strip.in[1].n_rows);
    for (int row = -strip.lead; row <= n_pairs + lag + 1 - strip.lead; row++) {
        const float *target = row_or(strip.in[0], row, edge),
                    *neighbour = row_or(strip.in[1], row + strip.lead, edge);
        float *done_target = row_or(strip.out[0], row - lag - 1, unused[0]);
        float *done_neighbour = row_or(strip.out[1], row - lag - 1 + strip.lead, unused[1]);
        if (has_holes || row <= lag + 1 - strip.lead || row + strip.lead >= n_pairs)
            advance_row(target, neighbour, strip.width, p, n_steps, rounds, true, &waiting,
                        done_target, done_neighbour);
        else
            advance_row(target, neighbour, strip.width, p, n_steps, rounds, false, &waiting,
                        done_target, done_neighbour);
    }
}

/* Splits `joined` into `halves`, the low one and then the high one; or with `undo`, joins them.
 * Rows must be at least VECTOR wide. A filter of one step runs as two, with a weight of 0. */
NOINLINE void lift_pipelined(float *joined, float *halves, Slabs slabs, const Filter *filter,
                             bool undo, bool has_holes) {
    const int n_steps = max_int32(filter->n_steps, 2), pitch = slabs.width;
    const int n_high = slabs.length / 2, n_low = slabs.length - n_high;
    const float gain = filter->gain, inverse = 1 / gain;
    Pipeline p = {.gains_in = {undo ? inverse : 1, undo ? gain : 1},
                  .gains_out = {undo ? 1 : inverse, undo ? 1 : gain}};
    for (int step = 0; step < n_steps; step++)
        p.weights[step] = undo ? -filter->weights[n_steps - 1 - step] : filter->weights[step];
    for (int slab = 0; slab < slabs.count; slab++) {
        for (int start = 0; start < pitch; start += PIPELINE_WIDTH) {
            const int column = min_int32(start, pitch - VECTOR);
            float *rows = joined + slab * slabs.length * pitch + column;
            const RowSequence even = {rows, 2 * pitch, n_low},
                              odd = {rows + pitch, 2 * pitch, n_high};
            const RowSequence low = {halves + slab * n_low * pitch + column, pitch, n_low};
            const RowSequence high = {
                halves + (slabs.count * n_low + slab * n_high) * pitch + column, pitch, n_high};
            const int width = min_int32(PIPELINE_WIDTH, pitch - column);
            const PipelineRows strip = undo ? (PipelineRows){{low, high}, {even, odd}, 0, width}
                                            : (PipelineRows){{odd, even}, {high, low}, 1, width};
            if (gain != 1)
                run_pipeline(strip, p, 4, false, has_holes);
            else if (n_steps == 4)
                run_pipeline(strip, p, 4, true, has_holes);
            else
                run_pipeline(strip, p, 2, true, has_holes);
        }
    }
}
