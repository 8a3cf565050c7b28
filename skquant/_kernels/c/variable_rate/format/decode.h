/* The decoder of planes. With this header and the C library, stored bytes become values:
 *
 *     decode_bands    the stream to the bands' numbers      (here)
 *     join_bands      the bands to the plane's numbers      (lifting/transform.h)
 *     to_values       numbers to values                     (grid.h)
 *
 * Nothing here trusts the bytes, the shape or the tree: what is not valid gives DAMAGED. To keep
 * that cheap, the words are copied and padded by what one row can read, so their end is checked
 * once a row and not once a cell. */
#pragma once

#include "../arena.h"
#include "grid.h"
#include "lifting/transform.h"
#include "preamble.h"
#include "trellis.h"

typedef struct {
    float *cells; /* the sheet */
    float *forecaster;
    int32_t *trellis_states, *contexts, *tokens, *raws; /* of one row */
    uint32_t *slots;
    uint16_t *words, *words_end;
} DecoderScratch;

/* A row reads at most this many words, with those that a vector step loads and does not use. */
static int max_words_per_row(const Layout *layout) {
    return MAX_WORDS_PER_CELL * layout->max_pitch + MAX_LANES;
}

static DecoderScratch carve_decoder(Arena *arena, const Layout *layout, int n_tables,
                                    int64_t n_words) {
    DecoderScratch scratch;
    scratch.trellis_states = carve(arena, layout->max_pitch, sizeof(int32_t));
    scratch.contexts = carve(arena, layout->max_pitch, sizeof(int32_t));
    scratch.tokens = carve(arena, layout->max_pitch + VECTOR, sizeof(int32_t));
    scratch.raws = carve(arena, layout->max_pitch + VECTOR, sizeof(int32_t));
    scratch.forecaster = carve(arena, forecaster_scratch_size(layout), sizeof(float));
    scratch.cells = carve(arena, layout->max_cells, sizeof(float));
    scratch.slots = carve(arena, n_tables * N_SLOTS + SLOTS_AT_ONCE, sizeof(uint32_t));
    scratch.words = carve(arena, n_words + max_words_per_row(layout), sizeof(uint16_t));
    scratch.words_end = scratch.words ? scratch.words + n_words : NULL;
    return scratch;
}

TEMPLATE void list_contexts(Forecast forecast, const float *restrict cells,
                            const int32_t *restrict states, int n, bool has_trellis,
                            int32_t *restrict contexts) {
    for (int i = 0; i < whole_vectors(n); i++)
        contexts[i] = context_of(forecast_at(forecast, i), has_trellis ? states[i] & 1 : 0,
                                 cells[i] != cells[i]);
}

/* Turns a row's tokens and raw bits into its numbers and their magnitudes, and moves the trellis
 * on. A cell is 0 or NaN beforehand, so adding to it leaves the holes as they are. */
TEMPLATE void tokens_to_cells(const int32_t *restrict tokens, const int32_t *restrict raws,
                              bool has_raws, int n, Trellis trellis, int32_t *restrict states,
                              float *restrict magnitudes, float *restrict cells) {
    for (int i = 0; i < whole_vectors(n); i++) {
        const int32_t index = has_raws ? index_from(tokens[i], raws[i]) : bucket_of(tokens[i]);
        const float point = (float)point_of(trellis, index, states[i]);
        magnitudes[i] = point;
        cells[i] += float_of(bits_of(point) | (uint32_t)tokens[i] << 31); /* odd is negative */
        if (trellis.state_bits) states[i] = next_state(trellis, states[i], index);
    }
}

TEMPLATE bool decode_rows(Rans *rans, Slots slots, Sheet sheet, BandModel model, Trellis trellis,
                          DecoderScratch s) {
    Forecaster f = start_forecaster(sheet, model, s.forecaster);
    const int n = sheet.pitch;
    int32_t *states = s.trellis_states;
    memset(states, 0, n * sizeof *states);
    for (float *cells = s.cells; cells < s.cells + sheet.size; cells += n) {
        list_contexts(next_forecast(&f), cells, states, n, trellis.state_bits, s.contexts);
        if (pull_row(rans, n, slots, s.contexts, s.tokens, s.raws))
            tokens_to_cells(s.tokens, s.raws, true, n, trellis, states, f.magnitudes, cells);
        else
            tokens_to_cells(s.tokens, s.raws, false, n, trellis, states, f.magnitudes, cells);
        if (rans->words > s.words_end) return false;
        finish_row(&f);
    }
    return true;
}

/* Decodes into `scratch.cells`, which hold 0, or NaN for holes. Returns false if the words run
 * out. Each trellis gets a copy of the loops, with its taps as constants. */
NOINLINE bool decode_sheet(Rans *rans, const Tables *tables, Sheet sheet, BandModel model,
                           int n_states, DecoderScratch scratch) {
    const Slots slots = {tables->table_of, scratch.slots};
    if (n_states == 8) return decode_rows(rans, slots, sheet, model, trellis_of(8), scratch);
    if (n_states == 32) return decode_rows(rans, slots, sheet, model, trellis_of(32), scratch);
    return decode_rows(rans, slots, sheet, model, trellis_of(0), scratch);
}

/* Decodes the words after a preamble into every band. Returns 0, DAMAGED or NO_MEMORY. */
static int64_t decode_words(const BitStream *stream, const Layout *layout, const BandModel *models,
                            const Tables *tables, Rans *rans, int n_states, const uint8_t *holes,
                            float *numbers) {
    const int64_t n_bytes = stream->size - bytes_used(stream), n_words = n_bytes / 2;
    if (n_bytes % 2 || n_words > max_words(layout)) return DAMAGED;
    Arena arena = {0};
    carve_decoder(&arena, layout, tables->n_tables, n_words);
    if (!open_arena(&arena)) return NO_MEMORY;
    const DecoderScratch scratch = carve_decoder(&arena, layout, tables->n_tables, n_words);
    read_words(stream, n_words, scratch.words);
    memset(scratch.words_end, 0, max_words_per_row(layout) * sizeof *scratch.words);
    list_slots(tables, scratch.slots);
    rans->words = scratch.words;

    bool is_valid = true;
    for (int i = 0; i < layout->n_bands && is_valid; i++) {
        const Sheet sheet = layout->sheets[i];
        float *band = numbers + layout->bands[i].at;
        if (holes || !models[i].mean_code) blank_band(holes, layout->bands[i], band);
        if (!models[i].mean_code) continue;
        DecoderScratch for_band = scratch;
        if (is_coded_in_place(sheet)) for_band.cells = band;
        holes ? band_to_sheet(band, sheet, for_band.cells) : blank_sheet(sheet, for_band.cells);
        is_valid = decode_sheet(rans, tables, sheet, models[i], n_states, for_band);
        sheet_to_band(for_band.cells, sheet, band);
    }
    /* A valid stream ends where the encoder began: with no word left, and in the first states. */
    is_valid &= rans->words == scratch.words_end;
    for (int lane = 0; lane < rans->n_lanes; lane++) is_valid &= rans->states[lane] == MIN_STATE;
    SKQ_FREE(arena.memory);
    return is_valid ? 0 : DAMAGED;
}

/* Decodes a stream into `numbers`, which has `plane_size(tree)` floats. `holes` has a byte for
 * each, not 0 at a hole, or is NULL. `n_states` is the size of the trellis, or 0 for a reversible
 * plane. Returns 0, DAMAGED or NO_MEMORY. */
static int64_t decode_bands(const uint8_t *data, int64_t size, const Tree *tree, int n_states,
                            const uint8_t *holes, float *numbers) {
    Layout layout;
    if (!plan_layout(tree, &layout) || !is_valid_state_count(n_states)) return DAMAGED;
    Tables *tables = SKQ_MALLOC(sizeof *tables);
    if (!tables) return NO_MEMORY;
    BitStream stream = {(uint8_t *)data, size, 0};
    BandModel models[MAX_BANDS];
    Rans rans;
    const int64_t result =
        read_preamble(&stream, layout.n_bands, models, tables, &rans)
            ? decode_words(&stream, &layout, models, tables, &rans, n_states, holes, numbers)
            : DAMAGED;
    SKQ_FREE(tables);
    return result;
}
