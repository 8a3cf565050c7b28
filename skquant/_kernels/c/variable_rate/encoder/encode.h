/* The encoder of planes, from bands to the stream that format/preamble.h draws. It takes two
 * passes, because the tables must fit the whole plane, and rANS works backwards.
 *
 *     1. For each band: choose its model, quantize it, and count its symbols.
 *     2. Fit the tables to the counts, and push all the symbols from the last to the first.
 */
#pragma once

#include "../arena.h"
#include "../format/preamble.h"
#include "symbols.h"
#include "trellis_search.h"

typedef struct {
    TrellisScratch search; /* its forecaster and states also serve outside the search */
    float *cells;          /* the current sheet */
    uint32_t *packed;      /* the cells of all the sheets, between the passes */
    int32_t *symbols, *indices, *widths; /* of one row */
    TokenCounts *counts;                 /* for each context */
    Tables *tables;
    int32_t *entries; /* the tables as `push_row` takes them */
    uint16_t *words;
} EncoderScratch;

static EncoderScratch carve_encoder(Arena *arena, const Layout *layout) {
    EncoderScratch scratch;
    scratch.search.forecasts = carve(arena, layout->max_pitch, sizeof(float));
    scratch.search.states = carve(arena, layout->max_pitch, sizeof(int32_t));
    scratch.search.forecaster = carve(arena, forecaster_scratch_size(layout), sizeof(float));
    scratch.search.targets = carve(arena, layout->max_cells, sizeof(float));
    scratch.search.surcharges = carve(arena, layout->max_cells, sizeof(float));
    scratch.search.decisions = carve(arena, layout->max_cells, sizeof(uint32_t));
    scratch.cells = carve(arena, layout->max_cells, sizeof(float));
    scratch.packed = carve(arena, layout->total_cells, sizeof(uint32_t));
    scratch.symbols = carve(arena, layout->max_pitch, sizeof(int32_t));
    scratch.indices = carve(arena, layout->max_pitch, sizeof(int32_t));
    scratch.widths = carve(arena, layout->max_pitch, sizeof(int32_t));
    scratch.words = carve(arena, max_words(layout), sizeof(uint16_t));
    scratch.entries = carve(arena, N_CONTEXTS * SYMBOLS_PER_CONTEXT, sizeof(int32_t));
    scratch.counts = carve(arena, N_CONTEXTS, sizeof(TokenCounts));
    scratch.tables = carve(arena, 1, sizeof(Tables));
    return scratch;
}

/* Lays a band out in `scratch.cells`, and returns its model. With a trellis, the numbers in both
 * the band and the sheet are replaced by their signed points. */
static BandModel quantize_band(float *band, Sheet sheet, int n_states, EncoderScratch scratch) {
    const float dead_zone = n_states ? DEAD_ZONE : 0;
    float *cells = scratch.cells;
    band_to_sheet(band, sheet, cells);
    BandModel model = {measure_mean_code(cells, sheet.size, dead_zone), 0};
    if (model.mean_code)
        model = choose_model(cells, sheet, model.mean_code, dead_zone, scratch.search.forecaster);
    if (!n_states) return model;
    if (model.mean_code)
        quantize_sheet(cells, sheet, model, n_states, scratch.search);
    else
        for (int i = 0; i < sheet.size; i++) cells[i] = cells[i] == cells[i] ? 0 : NAN;
    sheet_to_band(cells, sheet, band);
    /* So far the mean was a guess, and the search may even have left nothing but zeros. */
    model.mean_code = measure_mean_code(cells, sheet.size, 0);
    return model;
}

/* Packs the quantized `scratch.cells` into `packed`, and counts their symbols. */
static void count_sheet(Sheet sheet, BandModel model, int n_states, EncoderScratch scratch,
                        uint32_t *packed) {
    Forecaster f = start_forecaster(sheet, model, scratch.search.forecaster);
    int32_t *states = scratch.search.states, *counters = scratch.symbols;
    memset(states, 0, sheet.pitch * sizeof *states);
    for (int at = 0; at < sheet.size; at += sheet.pitch) {
        pack_cells(scratch.cells + at, next_forecast(&f), sheet.pitch, trellis_of(n_states), states,
                   f.magnitudes, packed + at, counters);
        count_row(counters, sheet.pitch, scratch.counts);
        finish_row(&f);
    }
}

/* The first pass. Fills in the models and the counts, and returns how many cells it has packed. */
static int quantize_and_count(float *numbers, const Layout *layout, int n_states,
                              EncoderScratch scratch, BandModel *models) {
    int n_cells = 0;
    memset(scratch.counts, 0, N_CONTEXTS * sizeof *scratch.counts);
    for (int i = 0; i < layout->n_bands; i++) {
        const Sheet sheet = layout->sheets[i];
        float *band = numbers + layout->bands[i].at;
        EncoderScratch for_band = scratch;
        if (is_coded_in_place(sheet)) for_band.cells = band;
        models[i] = quantize_band(band, sheet, n_states, for_band);
        if (!models[i].mean_code) continue;
        count_sheet(sheet, models[i], n_states, for_band, scratch.packed + n_cells);
        n_cells += sheet.size;
    }
    merge_copies(scratch.counts);
    return n_cells;
}

static int choose_lane_count(int n_cells) {
    return n_cells >= CELLS_FOR_32_LANES ? 32 : n_cells >= CELLS_FOR_16_LANES ? 16 : 8;
}

/* The second pass. Pushes the packed cells, and returns the coder. Its words end at `words_end`. */
static Rans push_sheets(const Layout *layout, const BandModel *models, int n_cells,
                        EncoderScratch scratch, uint16_t *words_end) {
    /* A vector step pads a short turn with holes, so their context is needed even if unused. */
    for (int context = 0; context < N_CONTEXTS; context++)
        if (context == HOLE_CONTEXT || !is_unused(&scratch.counts[context]))
            list_symbol_entries(scratch.tables, context, scratch.entries);
    Rans rans = start_rans(words_end, choose_lane_count(n_cells));
    const uint32_t *packed = scratch.packed + n_cells;
    for (int band = layout->n_bands - 1; band >= 0; band--) {
        if (!models[band].mean_code) continue;
        const Sheet sheet = layout->sheets[band];
        for (int row = sheet.rows - 1; row >= 0; row--) {
            packed -= sheet.pitch;
            const int32_t largest =
                unpack_cells(packed, sheet.pitch, scratch.symbols, scratch.indices);
            push_row(&rans, sheet.pitch, scratch.entries, scratch.symbols, scratch.indices, largest,
                     scratch.widths);
        }
    }
    return rans;
}

/* Codes a plane's bands, and replaces their numbers by what `decode_bands` will give. `n_states` is
 * the size of the trellis, or 0 if the numbers are integers to be kept exactly. Returns the size of
 * the stream, which is complete only if that is at most `capacity`; or DAMAGED or NO_MEMORY. */
static int64_t encode_bands(float *numbers, const Tree *tree, int n_states, uint8_t *out,
                            int64_t capacity) {
    Layout layout;
    if (!plan_layout(tree, &layout) || !is_valid_state_count(n_states)) return DAMAGED;
    Arena arena = {0};
    carve_encoder(&arena, &layout);
    if (!open_arena(&arena)) return NO_MEMORY;
    const EncoderScratch scratch = carve_encoder(&arena, &layout);

    BandModel models[MAX_BANDS];
    const int n_cells = quantize_and_count(numbers, &layout, n_states, scratch, models);

    BitStream stream = {out, capacity, 0};
    for (int i = 0; i < layout.n_bands; i++) write_model(&stream, models[i]);
    int64_t size = bytes_used(&stream);
    if (n_cells) {
        emit_tables(&stream, scratch.counts, scratch.tables);
        uint16_t *words_end = scratch.words + max_words(&layout);
        const Rans rans = push_sheets(&layout, models, n_cells, scratch, words_end);
        write_lanes(&stream, &rans);
        size = write_words(&stream, rans.words, words_end - rans.words);
    }
    SKQ_FREE(arena.memory);
    return size;
}
