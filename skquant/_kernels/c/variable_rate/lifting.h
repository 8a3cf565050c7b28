/* One level of lifting: a band's lines along an axis become a low and a high half, and back.
 *
 * Lines are copied into a small panel, with a row of NaN after each. An edge then looks like a
 * hole, and one flat loop serves every axis. */
#pragma once

#include "bands.h"

typedef struct {
    int n_steps;
    float weights[4]; /* to the high half and the low half in turn */
    float gain;       /* of the low half; 1 where the steps are rounded and so reversible */
} Filter;

enum { SMOOTH_9_7, WHOLE_5_3, WHOLE_PREDICTION, WHOLE_9_7 };
static const Filter FILTERS[N_FILTERS] = {
    {4, {-1.586134342f, -0.05298011857f, 0.8829110755f, 0.4435068520f}, 1.149604399f},
    {2, {-0.5f, 0.25f}, 1},
    {1, {-0.5f}, 1},
    {4, {-1.586134342f, -0.05298011857f, 0.8829110755f, 0.4435068520f}, 1},
};

/* A band as `outer` x `length` x `inner`, where `length` runs along the axis. */
typedef struct {
    int outer, length, inner;
} Lines;

static Lines lines_of(Subband band, int axis) {
    Lines lines = {1, band.shape[axis], 1};
    for (int before = 0; before < axis; before++) lines.outer *= band.shape[before];
    lines.inner = band.size / (lines.outer * lines.length);
    return lines;
}

/* A box of lines, taken apart into its even and odd rows. */
typedef struct {
    Lines box;
    int pitch, size; /* of a line with its row of NaN, and of each half */
    float *low, *high;
} Panel;

enum { PANEL_VALUES = 4096 };

/* The floats that any panel of a band needs. */
static int64_t panel_room(int band_size) {
    return 3 * (int64_t)band_size + 4 * PANEL_VALUES;
}

static Panel panel_at(float *room, Lines box) {
    const int pitch = ((box.length + 1) / 2 + 1) * box.inner, size = box.outer * pitch;
    return (Panel){box, pitch, size, room, room + size + box.inner};
}

TEMPLATE void copy_rows(const float *restrict from, int from_pitch, float *restrict to,
                        int to_pitch, int n_rows, int width, float factor) {
    if (from_pitch == width && to_pitch == width) width *= n_rows, n_rows = 1;
    if (width == 1)
        for (int row = 0; row < n_rows; row++) to[row * to_pitch] = from[row * from_pitch] * factor;
    else
        for (int row = 0; row < n_rows; row++)
            copy_run(from + row * from_pitch, to + row * to_pitch, width, factor);
}

static void mark_edges(Panel panel) {
    const int width = panel.box.inner, n_high = panel.box.length / 2;
    float *edge = panel.high - width; /* between the halves: the row before the first line */
    fill_floats(edge, width, NAN);
    const int n_lines = panel.box.outer, last = panel.pitch - width;
    copy_rows(edge, 0, panel.low + last, panel.pitch, n_lines, width, 1);
    copy_rows(edge, 0, panel.high + last, panel.pitch, n_lines, width, 1);
    if (panel.box.length % 2)
        copy_rows(edge, 0, panel.high + n_high * width, panel.pitch, n_lines, width, 1);
}

TEMPLATE void unzip_pairs(const float *restrict from, int n, float *restrict low,
                          float *restrict high) {
    NO_UNROLL
    for (int i = 0; i < n; i++) low[i] = from[2 * i], high[i] = from[2 * i + 1];
}

TEMPLATE void zip_pairs(const float *restrict low, const float *restrict high, int n,
                        float *restrict to) {
    NO_UNROLL
    for (int i = 0; i < n; i++) to[2 * i] = low[i], to[2 * i + 1] = high[i];
}

/* Fills the panel from lines whose rows alternate, and which `lines` gives the strides of. */
APART void unzip(const float *restrict from, Lines lines, Panel panel) {
    const int width = panel.box.inner, n_high = panel.box.length / 2;
    const int n_low = panel.box.length - n_high;
    for (int line = 0; line < panel.box.outer; line++, from += lines.length * lines.inner) {
        float *restrict low = panel.low + line * panel.pitch;
        float *restrict high = panel.high + line * panel.pitch;
        if (lines.inner == 1) {
            const int done = n_high & -(2 * VECTOR);
            unzip_pairs(from, done, low, high);
            for (int at = done; at < n_high && n_high >= VECTOR; at += VECTOR) {
                const int first = min_int32(at, n_high - VECTOR);
                unzip_pairs(from + 2 * first, VECTOR, low + first, high + first);
            }
            if (n_high < VECTOR) unzip_pairs(from, n_high, low, high);
            low[n_low - 1] = from[2 * n_low - 2];
        } else {
            copy_rows(from, 2 * lines.inner, low, width, n_low, width, 1);
            copy_rows(from + lines.inner, 2 * lines.inner, high, width, n_high, width, 1);
        }
    }
    mark_edges(panel);
}

APART void zip(Panel panel, Lines lines, float *restrict to) {
    const int width = panel.box.inner, n_high = panel.box.length / 2;
    const int n_low = panel.box.length - n_high;
    for (int line = 0; line < panel.box.outer; line++, to += lines.length * lines.inner) {
        const float *restrict low = panel.low + line * panel.pitch;
        const float *restrict high = panel.high + line * panel.pitch;
        if (lines.inner == 1) {
            const int done = n_high & -(2 * VECTOR);
            zip_pairs(low, high, done, to);
            for (int at = done; at < n_high && n_high >= VECTOR; at += VECTOR) {
                const int first = min_int32(at, n_high - VECTOR);
                zip_pairs(low + first, high + first, VECTOR, to + 2 * first);
            }
            if (n_high < VECTOR) zip_pairs(low, high, n_high, to);
            to[2 * n_low - 2] = low[n_low - 1];
        } else {
            copy_rows(low, width, to, 2 * lines.inner, n_low, width, 1);
            copy_rows(high, width, to + lines.inner, 2 * lines.inner, n_high, width, 1);
        }
    }
}

/* A missing neighbour takes its partner's value. */
TEMPLATE float change_of(float a, float b, float weight, bool rounds, bool has_holes) {
    const float sum = has_holes ? (a == a ? a : b) + (b == b ? b : a) : a + b;
    const float change = weight * (has_holes ? either(sum == sum, sum, 0) : sum);
    return rounds ? nearest_whole(change) : change;
}

TEMPLATE void lift(float *restrict target, const float *restrict before, int width, int n,
                   float weight, bool rounds, bool has_holes) {
    const float *after = before + width;
    for (int i = 0; i < n; i++)
        target[i] += change_of(before[i], after[i], weight, rounds, has_holes);
}

/* Without holes, it is quicker to copy each edge's partner than to test every value. */
static void mirror_edges(Panel panel, bool of_high) {
    const int width = panel.box.inner, pitch = panel.pitch, n_lines = panel.box.outer;
    const int past_high = panel.box.length / 2 * width;
    float *half = of_high ? panel.high : panel.low;
    if (of_high) copy_rows(half, pitch, half - width, pitch, n_lines, width, 1);
    if (of_high == panel.box.length % 2)
        copy_rows(half + past_high - width, pitch, half + past_high, pitch, n_lines, width, 1);
}

APART void run_filter(Panel panel, const Filter *filter, bool undo, bool has_holes) {
    const int width = panel.box.inner;
    for (int count = 0; count < filter->n_steps; count++) {
        const int step = undo ? filter->n_steps - 1 - count : count;
        const float weight = undo ? -filter->weights[step] : filter->weights[step];
        float *target = step % 2 ? panel.low : panel.high;
        const float *before = step % 2 ? panel.high - width : panel.low;
        const bool rounds = filter->gain == 1;
        if (has_holes) {
            rounds ? lift(target, before, width, panel.size, weight, true, true)
                   : lift(target, before, width, panel.size, weight, false, true);
        } else {
            mirror_edges(panel, step % 2);
            rounds ? lift(target, before, width, panel.size, weight, true, false)
                   : lift(target, before, width, panel.size, weight, false, false);
        }
    }
}

/* A filter changes nothing from further away than this. */
enum { FILTER_REACH = 4 };

/* The rows from `start` to `stop` of some lines, as a panel with margins and as the part of it that
 * is kept. So a long line is lifted in stretches that stay in the cache. */
typedef struct {
    Panel whole, kept;
    int from, start; /* the first row of each */
} Stretch;

static Stretch stretch_at(float *room, Lines lines, int n_lines, int start, int stop) {
    const int from = max_int32(start - FILTER_REACH, 0);
    const int to = min_int32(stop + FILTER_REACH, lines.length);
    const Panel whole = panel_at(room, (Lines){n_lines, to - from, lines.inner});
    Panel kept = whole;
    kept.box.length = stop - start;
    kept.low += (start - from) / 2 * lines.inner, kept.high += (start - from) / 2 * lines.inner;
    return (Stretch){whole, kept, from, start};
}

/* Between a panel and the halves of its lines, from their row `first` on. */
TEMPLATE void copy_halves(Panel panel, Lines lines, int line, int first, float *halves, float gain,
                          bool to_panel) {
    for (int high = 0; high < 2; high++) {
        const int pitch = (lines.length + !high) / 2 * lines.inner;
        const int width = (panel.box.length + !high) / 2 * lines.inner;
        float *half = halves + high * lines.outer * ((lines.length + 1) / 2) * lines.inner;
        float *in_half = half + line * pitch + first / 2 * lines.inner;
        float *in_panel = high ? panel.high : panel.low;
        const float factor = high == to_panel ? gain : 1 / gain;
        to_panel ? copy_rows(in_half, pitch, in_panel, panel.pitch, panel.box.outer, width, factor)
                 : copy_rows(in_panel, panel.pitch, in_half, pitch, panel.box.outer, width, factor);
    }
}

static void lift_in_panels(float *joined, float *halves, Lines lines, const Filter *filter,
                           bool undo, bool has_holes, float *room) {
    const int line_size = lines.length * lines.inner;
    const int at_once = max_int32(PANEL_VALUES / line_size, 1);
    const int longest = max_int32(PANEL_VALUES / lines.inner, 2 * FILTER_REACH) & -2;
    for (int line = 0; line < lines.outer; line += at_once) {
        float *rows = joined + line * line_size;
        for (int start = 0, stop; start < lines.length; start = stop) {
            /* A last row on its own would have no high half. */
            stop = lines.length - start < longest + 2 ? lines.length : start + longest;
            const Stretch s =
                stretch_at(room, lines, min_int32(at_once, lines.outer - line), start, stop);
            if (undo) {
                copy_halves(s.whole, lines, line, s.from, halves, filter->gain, true);
                mark_edges(s.whole);
                run_filter(s.whole, filter, true, has_holes);
                zip(s.kept, lines, rows + s.start * lines.inner);
            } else {
                unzip(rows + s.from * lines.inner, lines, s.whole);
                run_filter(s.whole, filter, false, has_holes);
                copy_halves(s.kept, lines, line, s.start, halves, filter->gain, false);
            }
        }
    }
}
