/* Chooses what the stream says of a band: its mean magnitude, and the preset of its forecasts.
 * Coding the band with every preset would take eight times as long, so each is scored on a narrow
 * strip from the middle of the sheet, and by a formula in place of the tables. */
#pragma once

#include "../format/context_model.h"
#include "../format/tokens.h"
#include "costs.h"

/* Returns the magnitude that a cell will probably be coded with: 0 up to `dead_zone`, and for a
 * hole. With a `dead_zone` of 0, it is exact for a cell that has been quantized. */
TEMPLATE float likely_magnitude(float cell, float dead_zone) {
    return at_most(either(fabsf(cell) > dead_zone, fabsf(cell), 0), MAX_INDEX);
}

/* Returns the code of the cells' mean magnitude, or 0 if they will all be zero. */
static int measure_mean_code(const float *cells, int size, float dead_zone) {
    const int run = INT32_MAX / MAX_INDEX; /* so many magnitudes cannot overflow `sum` */
    int64_t total = 0;
    int32_t count = 0;
    for (int at = 0; at < size; at += run) {
        int32_t sum = 0;
        for (int i = at, stop = min_int32(at + run, size); i < stop; i++)
            sum += (int32_t)likely_magnitude(cells[i], dead_zone), count += cells[i] == cells[i];
        total += sum;
    }
    return total ? mean_code_of((float)((double)total / count)) : 0;
}

/* The columns of the strip: one vector of AVX-512, so each row is scored in one step. */
enum { SAMPLE_WIDTH = 2 * VECTOR };

/* Estimates a strip's cost under a model, up to a constant. A magnitude m with the forecast f costs
 *
 *     (k + 1) log2(k f + m) - k log2(f),    with k = TAIL_SHAPE.
 *
 * That is the Lomax distribution: an exponential one whose scale is only roughly known. Like the
 * real tables, it does not punish a bad forecast without limit. */
NOINLINE int64_t cost_under(BandModel model, const float *cells, int pitch, Sheet strip,
                            float dead_zone, float *scratch) {
    Forecaster f = start_forecaster(strip, model, scratch);
    int64_t cost = 0;
    for (int row = 0; row < strip.rows; row++, cells += pitch) {
        ALIGNED float forecasts[SAMPLE_WIDTH];
        forecast_row(&f, forecasts);
        int32_t row_cost = 0;
        float *restrict magnitudes = f.magnitudes;
        NO_UNROLL
        for (int i = 0; i < SAMPLE_WIDTH; i++) {
            magnitudes[i] = likely_magnitude(cells[i], dead_zone);
            const float forecast = forecasts[i] + SCORE_FLOOR;
            const float sum = TAIL_SHAPE * forecast + magnitudes[i] + SCORE_FLOOR;
            const int32_t cell_cost =
                (TAIL_SHAPE + 1) * rough_log2(sum) - TAIL_SHAPE * rough_log2(forecast);
            row_cost += cells[i] == cells[i] ? cell_cost : 0;
        }
        cost += row_cost;
        finish_row(&f);
    }
    return cost;
}

/* Returns the model with the best preset for a sheet. `scratch` is for a forecaster. */
static BandModel choose_model(const float *cells, Sheet sheet, int mean_code, float dead_zone,
                              float *scratch) {
    /* The columns of a flat band's sheet lie far apart in the band, so smoothing cannot help. */
    BandModel best = {mean_code, sheet.width == 1 ? FIRST_UNSMOOTHED_PRESET : 0};
    if (sheet.size < MIN_SAMPLED_CELLS || sheet.pitch < SAMPLE_WIDTH) return best;
    Sheet strip = sheet;
    strip.pitch = SAMPLE_WIDTH;
    strip.rows = min_int32(sheet.rows, MIN_SAMPLE_ROWS + sheet.size / CELLS_PER_SAMPLE_ROW);
    cells += (sheet.rows - strip.rows) / 2 * sheet.pitch + (sheet.pitch - strip.pitch) / 2;
    int64_t least = INT64_MAX;
    for (int preset = best.preset; preset < N_PRESETS; preset++) {
        const BandModel model = {mean_code, preset};
        const int64_t cost = cost_under(model, cells, sheet.pitch, strip, dead_zone, scratch);
        if (cost < least) least = cost, best = model;
    }
    return best;
}
