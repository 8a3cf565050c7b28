/* Lifting down wide rows in one pass. It gives what the panels of lifting.h give, without their
 * copies: each pair of rows goes through every step at once, and only a few rows wait in between.
 */
#pragma once

#include "lifting.h"

enum { WIDEST_STREAM = 512, SMALLEST_STREAM = 1024 };

/* The rows that a step still needs. The undone filter is the same with low and high swapped. */
typedef struct {
    ALIGNED float rows[4][WIDEST_STREAM + VECTOR];
} Waiting;

typedef struct {
    float weights[4], gains_in[2], gains_out[2];
} Pipeline;

/* Takes the next first-step target and the neighbour after it. Gives the finished pair that came
 * `n_steps / 2` pairs before that target. */
TEMPLATE void advance(const float *restrict target, const float *restrict neighbour, Pipeline p,
                      int n_steps, bool rounds, bool has_holes, float *restrict waiting,
                      float *restrict done_target, float *restrict done_neighbour) {
    const int pitch = WIDEST_STREAM + VECTOR;
    NO_UNROLL
    for (int i = 0; i < VECTOR; i++) {
        float own = rounds ? target[i] : target[i] * p.gains_in[0];
        float after = rounds ? neighbour[i] : neighbour[i] * p.gains_in[1];
        UNROLL
        for (int step = 0; step < n_steps; step++) {
            const float before = waiting[step * pitch + i];
            waiting[step * pitch + i] = after;
            after = own + change_of(before, after, p.weights[step], rounds, has_holes);
            own = before;
        }
        done_target[i] = rounds ? own : own * p.gains_out[0];
        done_neighbour[i] = rounds ? after : after * p.gains_out[1];
    }
}

TEMPLATE void advance_row(const float *target, const float *neighbour, int width, Pipeline p,
                          int n_steps, bool rounds, bool has_holes, Waiting *waiting,
                          float *done_target, float *done_neighbour) {
    for (int slot = 0; slot < width; slot += VECTOR) {
        const int at = min_int32(slot, width - VECTOR); /* the last vector overlaps */
        advance(target + at, neighbour + at, p, n_steps, rounds, has_holes, waiting->rows[0] + slot,
                done_target + at, done_neighbour + at);
    }
}

/* Row `i` of a half lies at `first + i * pitch`. */
typedef struct {
    float *first;
    int pitch, n_rows;
} Half;

typedef struct {
    Half in[2], out[2]; /* the first step's targets, and their neighbours */
    int lead;           /* 1 if target i lies between neighbours i and i + 1; 0 if i - 1 and i */
    int width;
} Stream;

TEMPLATE float *row_or(Half half, int row, float *otherwise) {
    return row >= 0 && row < half.n_rows ? half.first + row * half.pitch : otherwise;
}

TEMPLATE void run_stream(Stream s, Pipeline p, int n_steps, bool rounds, bool has_holes) {
    Waiting waiting;
    ALIGNED float edge[WIDEST_STREAM + VECTOR], unused[2][WIDEST_STREAM];
    fill_floats(edge, s.width + VECTOR, NAN);
    for (int step = 0; step < n_steps; step++)
        fill_floats(waiting.rows[step], s.width + VECTOR, NAN);
    const int lag = n_steps / 2 - 1, n_pairs = min_int32(s.in[0].n_rows, s.in[1].n_rows);
    for (int row = -s.lead; row <= n_pairs + lag + 1 - s.lead; row++) {
        const float *target = row_or(s.in[0], row, edge),
                    *neighbour = row_or(s.in[1], row + s.lead, edge);
        float *done_target = row_or(s.out[0], row - lag - 1, unused[0]);
        float *done_neighbour = row_or(s.out[1], row - lag - 1 + s.lead, unused[1]);
        if (has_holes || row <= lag + 1 - s.lead || row + s.lead >= n_pairs)
            advance_row(target, neighbour, s.width, p, n_steps, rounds, true, &waiting, done_target,
                        done_neighbour);
        else
            advance_row(target, neighbour, s.width, p, n_steps, rounds, false, &waiting,
                        done_target, done_neighbour);
    }
}

/* A filter of one step runs as two, with a weight of 0. */
APART void stream_band(float *joined, float *halves, Lines lines, const Filter *filter, bool undo,
                       bool has_holes) {
    const int n_steps = max_int32(filter->n_steps, 2), inner = lines.inner;
    const int n_high = lines.length / 2, n_low = lines.length - n_high;
    const float gain = filter->gain, inverse = 1 / gain;
    Pipeline p = {.gains_in = {undo ? inverse : 1, undo ? gain : 1},
                  .gains_out = {undo ? 1 : inverse, undo ? 1 : gain}};
    for (int step = 0; step < n_steps; step++)
        p.weights[step] = undo ? -filter->weights[n_steps - 1 - step] : filter->weights[step];
    for (int line = 0; line < lines.outer; line++) {
        for (int start = 0; start < inner; start += WIDEST_STREAM) {
            const int column = min_int32(start, inner - VECTOR);
            float *rows = joined + line * lines.length * inner + column;
            const Half even = {rows, 2 * inner, n_low}, odd = {rows + inner, 2 * inner, n_high};
            const Half low = {halves + line * n_low * inner + column, inner, n_low};
            const Half high = {halves + (lines.outer * n_low + line * n_high) * inner + column,
                               inner, n_high};
            const int width = min_int32(WIDEST_STREAM, inner - column);
            const Stream s = undo ? (Stream){{low, high}, {even, odd}, 0, width}
                                  : (Stream){{odd, even}, {high, low}, 1, width};
            if (gain != 1)
                run_stream(s, p, 4, false, has_holes);
            else if (n_steps == 4)
                run_stream(s, p, 4, true, has_holes);
            else
                run_stream(s, p, 2, true, has_holes);
        }
    }
}

/* Splits `joined` into `halves`, or with `undo` the other way. */
static void lift_band(float *joined, float *halves, Subband band, int node, bool undo,
                      bool has_holes, float *room) {
    const Filter *filter = &FILTERS[filter_of(node)];
    const Lines lines = lines_of(band, axis_of(node));
    if (lines.inner >= VECTOR && lines.length * lines.inner >= SMALLEST_STREAM)
        stream_band(joined, halves, lines, filter, undo, has_holes);
    else
        lift_in_panels(joined, halves, lines, filter, undo, has_holes, room);
}
