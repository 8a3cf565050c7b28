/* Forecasts each value's magnitude from the rows above it, from the previous plane and from the
 * band's mean. The forecast picks the value's table of frequencies. A row needs nothing from
 * itself, so it is coded in vectors. */
#pragma once

#include "costs.h"
#include "sheet.h"

enum { N_HABITS = 8, MARGIN = 8 };
enum { HOLE = 0, ODD_CONTEXTS = 64, N_CONTEXTS = 128 };

typedef struct {
    float rate;   /* how fast a column forgets */
    bool listens; /* to the columns beside it */
    float trust;  /* the share of the band's mean in a forecast */
} Habit;

static const Habit HABITS[N_HABITS] = {
    {0.85f, true, 0.005f},  {0.75f, true, 0.125f}, {0.4f, true, 0.02f},  {0.2f, true, 0.3f},
    {0.42f, false, 0.005f}, {0.2f, false, 0.2f},   {0.05f, false, 0.2f}, {0.05f, false, 0.9f},
};

/* The least forecast. Adding it also keeps the memories clear of slow subnormal numbers. */
static const float QUIET = 0x1p-7f;

typedef struct {
    int level; /* the band's mean magnitude, in quarters of an octave; 0 if all are zero */
    int habit;
} BandModel;

static int level_of(float mean) {
    return (int)((bits_of(mean + QUIET) - bits_of(QUIET)) >> 21) + 1;
}

static float mean_of(BandModel model) {
    return float_of(bits_of(QUIET) + ((uint32_t)(2 * model.level - 1) << 20));
}

typedef struct {
    float *magnitudes;               /* of the row just coded, between margins of zeros */
    float *ring, *ring_end, *latest; /* the columns' running means, after each of the last rows */
    int pitch, plane, row;
    float rate, prior, share;
    bool listens;
} Forecaster;

static int64_t forecaster_room(const Layout *layout) {
    return layout->largest_size + 2 * layout->widest + 2 * MARGIN;
}

TEMPLATE Forecaster start_forecaster(Sheet sheet, BandModel model, float *room) {
    const int plane = sheet.plane < sheet.rows ? sheet.plane : 0;
    float *ring = room + sheet.pitch + 2 * MARGIN;
    const Habit habit = HABITS[model.habit];
    const Forecaster f = {room + MARGIN,
                          ring,
                          ring + max_int32(plane, 2) * sheet.pitch,
                          ring,
                          sheet.pitch,
                          plane,
                          0,
                          habit.rate,
                          habit.trust * mean_of(model),
                          (1 - habit.trust) / 2,
                          habit.listens};
    fill_floats(room, sheet.pitch + 2 * MARGIN, 0);
    fill_floats(ring, sheet.pitch, mean_of(model));
    return f;
}

/* The oldest row, which has just taken in the same row of the previous plane. */
TEMPLATE float *next_in_ring(const Forecaster *f) {
    return f->latest + f->pitch == f->ring_end ? f->ring : f->latest + f->pitch;
}

typedef struct {
    const float *above, *behind;
    float prior, share;
} Forecast;

TEMPLATE Forecast next_forecast(const Forecaster *f) {
    const bool has_plane = f->plane && f->row >= f->plane;
    return (Forecast){f->latest, has_plane ? next_in_ring(f) : f->latest, f->prior, f->share};
}

TEMPLATE float forecast_at(Forecast forecast, int i) {
    return forecast.prior + forecast.share * (forecast.above[i] + forecast.behind[i]);
}

TEMPLATE void forecast_row(const Forecaster *f, float *restrict forecasts) {
    const Forecast forecast = next_forecast(f);
    for (int i = 0, n = whole_vectors(f->pitch); i < n; i++)
        forecasts[i] = forecast_at(forecast, i);
}

TEMPLATE void update_memory(const float *restrict m, const float *restrict old, int n, float rate,
                            bool listens, float *restrict updated) {
    for (int i = 0; i < whole_vectors(n); i++) {
        const float near =
            listens ? 0.125f * (m[i - 2] + m[i + 2]) + 0.25f * (m[i - 1] + m[i + 1] + m[i]) : m[i];
        updated[i] = old[i] + rate * (near + QUIET - old[i]);
    }
}

/* Takes in `magnitudes`, and moves to the next row. */
TEMPLATE void remember_row(Forecaster *f) {
    const float *old = f->latest;
    f->latest = next_in_ring(f), f->row++;
    f->listens ? update_memory(f->magnitudes, old, f->pitch, f->rate, true, f->latest)
               : update_memory(f->magnitudes, old, f->pitch, f->rate, false, f->latest);
}

/* The trellis's two quantizers have their own tables, until values are too large to tell. */
TEMPLATE int32_t context_of(float forecast, int32_t odd, bool is_hole) {
    const int32_t steps = ((int32_t)bits_of(forecast) - (int32_t)bits_of(QUIET)) >> 22;
    const int32_t context = min_int32(max_int32(steps, 0) + 1, ODD_CONTEXTS - 1);
    return (context + (odd & (forecast < 8)) * ODD_CONTEXTS) & ((int32_t)is_hole - 1);
}

static const float LARGEST_MAGNITUDE = 0x1p24f - 1;

/* What a value will come to: the trellis rounds the small ones to 0, as a rule. A hole is 0. */
TEMPLATE float likely_magnitude(float value, float smallest) {
    return at_most(either(fabsf(value) > smallest, fabsf(value), 0), LARGEST_MAGNITUDE);
}

/* The sheet's level: 0 if no magnitude is above `smallest`. */
static int measure_level(const float *cells, int size, float smallest) {
    int64_t total = 0;
    int32_t count = 0;
    for (int at = 0; at < size; at += 128) {
        int32_t sum = 0; /* which so few values cannot overflow */
        for (int i = at, stop = min_int32(at + 128, size); i < stop; i++)
            sum += (int32_t)likely_magnitude(cells[i], smallest), count += cells[i] == cells[i];
        total += sum;
    }
    return total ? level_of((float)((double)total / count)) : 0;
}

enum { SAMPLE_WIDTH = 16, SMALLEST_SAMPLED = 2048, FIRST_DEAF_HABIT = 4 };

/* What a strip of the sheet would cost under a model, if its values had a Laplacian's tails. */
APART int64_t cost_under(BandModel model, const float *cells, int pitch, Sheet strip,
                         float smallest, float *room) {
    Forecaster f = start_forecaster(strip, model, room);
    int64_t cost = 0;
    for (int row = 0; row < strip.rows; row++, cells += pitch) {
        ALIGNED float forecasts[SAMPLE_WIDTH];
        forecast_row(&f, forecasts);
        int32_t row_cost = 0;
        float *restrict magnitudes = f.magnitudes;
        NO_UNROLL
        for (int i = 0; i < SAMPLE_WIDTH; i++) {
            magnitudes[i] = likely_magnitude(cells[i], smallest);
            const float forecast = forecasts[i] + 0.05f;
            const int32_t bits =
                6 * rough_log2(5 * forecast + magnitudes[i] + 0.05f) - 5 * rough_log2(forecast);
            row_cost += cells[i] == cells[i] ? bits : 0;
        }
        cost += row_cost;
        remember_row(&f);
    }
    return cost;
}

static BandModel choose_model(const float *cells, Sheet sheet, int level, float smallest,
                              float *room) {
    BandModel best = {level, sheet.width == 1 ? FIRST_DEAF_HABIT : 0};
    if (sheet.size < SMALLEST_SAMPLED || sheet.pitch < SAMPLE_WIDTH) return best;
    Sheet strip = sheet;
    strip.pitch = SAMPLE_WIDTH;
    strip.rows = min_int32(sheet.rows, 16 + sheet.size / 1024);
    cells += (sheet.rows - strip.rows) / 2 * sheet.pitch + (sheet.pitch - strip.pitch) / 2;
    int64_t least = INT64_MAX;
    for (int habit = best.habit; habit < N_HABITS; habit++) {
        const int64_t cost =
            cost_under((BandModel){level, habit}, cells, sheet.pitch, strip, smallest, room);
        if (cost < least) least = cost, best.habit = habit;
    }
    return best;
}
