/* The context model. It forecasts each cell's magnitude, and the size of that forecast is the
 * cell's context, which picks its table of frequencies. So one plane can hold calm and rough
 * regions, and yet no table has to adapt while it is in use.
 *
 * Each column keeps a running average of its magnitudes m, which starts at the band's mean:
 *
 *     near     = m[c], or with smoothing (m[c-2] + 2 m[c-1] + 2 m[c] + 2 m[c+1] + m[c+2]) / 8
 *     average += rate * (near + MIN_FORECAST - average)
 *     forecast = prior_weight * mean + (1 - prior_weight) * (above + behind) / 2
 *
 * `above` is the average after the row above. `behind` is the average after the same row of the
 * previous slice, or `above` again if there is none. The decoder must repeat the encoder's floats
 * exactly, so the order of the operations below is part of the format. */
#pragma once

#include "sheet.h"

/* Contexts 1 to 63 are half octaves of the forecast. From ODD_CONTEXTS on, a second set of them
 * serves the odd states of the trellis, whose indices are distributed differently. */
enum { HOLE_CONTEXT = 0, ODD_CONTEXTS = 64, N_CONTEXTS = 128 };

/* From this forecast on, the two quantizers are so alike that both use the first set. */
static const float SHARED_CONTEXTS_FROM = 8;

/* Adding this to the averages also keeps them clear of subnormal numbers, which are slow. */
static const float MIN_FORECAST = 0x1p-7f;

/* The parameters of the formulas above. Each band names one of eight presets. */
typedef struct {
    float rate;
    bool smooths;
    float prior_weight;
} ForecastPreset;

enum { N_PRESETS = 8, FIRST_UNSMOOTHED_PRESET = 4 };

/* Each row goes from magnitudes that change quickly to ones that are steady. */
static const ForecastPreset PRESETS[N_PRESETS] = {
    {0.85f, true, 0.005f},  {0.75f, true, 0.125f}, {0.4f, true, 0.02f},  {0.2f, true, 0.3f},
    {0.42f, false, 0.005f}, {0.2f, false, 0.2f},   {0.05f, false, 0.2f}, {0.05f, false, 0.9f},
};

/* What the stream says of each band. */
typedef struct {
    int mean_code; /* its mean magnitude; 0 means that it is all zeros, and has no sheet */
    int preset;
} BandModel;

/* Codes count quarters of an octave from MIN_FORECAST, as the top bits of a float32 do. */
static inline int mean_code_of(float mean) {
    return (int)((bits_of(mean + MIN_FORECAST) - bits_of(MIN_FORECAST)) >> 21) + 1;
}

/* Returns the middle of the quarter octave that the code stands for. */
static inline float band_mean(BandModel model) {
    return float_of(bits_of(MIN_FORECAST) + ((uint32_t)(2 * model.mean_code - 1) << 20));
}

/* The model's state on its way down a sheet. For each row, its user calls `next_forecast`, writes
 * the row's `magnitudes`, and calls `finish_row`. */
typedef struct {
    float *magnitudes; /* with VECTOR zeros on either side, for the smoothing to read */
    /* A ring holds the averages after each row of the last slice, or after the last two rows. */
    float *ring, *ring_end, *latest;
    int pitch, slice_rows, row;
    float rate;
    float prior, average_weight; /* prior_weight * mean, and (1 - prior_weight) / 2 */
    bool smooths;
} Forecaster;

/* Returns how many floats `start_forecaster` needs for any of the sheets. */
static inline int64_t forecaster_scratch_size(const Layout *layout) {
    return layout->max_cells + 2 * layout->max_pitch + 2 * VECTOR;
}

TEMPLATE Forecaster start_forecaster(Sheet sheet, BandModel model, float *scratch) {
    const int slice_rows = sheet.slice_rows < sheet.rows ? sheet.slice_rows : 0;
    const ForecastPreset preset = PRESETS[model.preset];
    float *ring = scratch + sheet.pitch + 2 * VECTOR;
    fill_floats(scratch, sheet.pitch + 2 * VECTOR, 0);
    fill_floats(ring, sheet.pitch, band_mean(model));
    return (Forecaster){
        .magnitudes = scratch + VECTOR,
        .ring = ring,
        .ring_end = ring + max_int32(slice_rows, 2) * sheet.pitch,
        .latest = ring,
        .pitch = sheet.pitch,
        .slice_rows = slice_rows,
        .rate = preset.rate,
        .prior = preset.prior_weight * band_mean(model),
        .average_weight = (1 - preset.prior_weight) / 2,
        .smooths = preset.smooths,
    };
}

/* The ring is one slice long, so its oldest averages are those from `behind`. */
TEMPLATE float *oldest_averages(const Forecaster *f) {
    return f->latest + f->pitch == f->ring_end ? f->ring : f->latest + f->pitch;
}

/* The terms of one row's forecasts, which `forecast_at` adds up inside its caller's loop. */
typedef struct {
    const float *above, *behind;
    float prior, average_weight;
} Forecast;

TEMPLATE Forecast next_forecast(const Forecaster *f) {
    const bool has_previous_slice = f->slice_rows && f->row >= f->slice_rows;
    const float *behind = has_previous_slice ? oldest_averages(f) : f->latest;
    return (Forecast){f->latest, behind, f->prior, f->average_weight};
}

TEMPLATE float forecast_at(Forecast forecast, int i) {
    return forecast.prior + forecast.average_weight * (forecast.above[i] + forecast.behind[i]);
}

TEMPLATE void forecast_row(const Forecaster *f, float *restrict forecasts) {
    const Forecast forecast = next_forecast(f);
    for (int i = 0, n = whole_vectors(f->pitch); i < n; i++)
        forecasts[i] = forecast_at(forecast, i);
}

TEMPLATE void update_averages(const float *restrict m, const float *restrict old, int n, float rate,
                              bool smooths, float *restrict updated) {
    for (int i = 0; i < whole_vectors(n); i++) {
        const float near =
            smooths ? 0.125f * (m[i - 2] + m[i + 2]) + 0.25f * (m[i - 1] + m[i + 1] + m[i]) : m[i];
        updated[i] = old[i] + rate * (near + MIN_FORECAST - old[i]);
    }
}

/* Takes `magnitudes` into the averages, and moves to the next row. */
TEMPLATE void finish_row(Forecaster *f) {
    const float *old = f->latest;
    f->latest = oldest_averages(f), f->row++;
    f->smooths ? update_averages(f->magnitudes, old, f->pitch, f->rate, true, f->latest)
               : update_averages(f->magnitudes, old, f->pitch, f->rate, false, f->latest);
}

/* `odd` is the last bit of the column's trellis state. */
TEMPLATE int32_t context_of(float forecast, int32_t odd, bool is_hole) {
    const int32_t half_octaves =
        ((int32_t)bits_of(forecast) - (int32_t)bits_of(MIN_FORECAST)) >> 22;
    const int32_t context = min_int32(max_int32(half_octaves, 0) + 1, ODD_CONTEXTS - 1);
    const int32_t set = (odd & (forecast < SHARED_CONTEXTS_FROM)) * ODD_CONTEXTS;
    return (context + set) & ((int32_t)is_hole - 1); /* a mask, which gives HOLE_CONTEXT */
}
