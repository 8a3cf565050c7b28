/* From a tile's bands to bytes: each band's model, the tables, the rANS states and their words. */
#pragma once

#include "arena.h"
#include "rans.h"
#include "symbols.h"

enum { LEVEL_BITS = 7, HABIT_BITS = 3, VECTORS_BITS = 2 };

typedef struct {
    TrellisRoom trellis;
    float *cells;
    uint16_t *words;
    uint32_t *records;
    int32_t *symbols, *magnitudes, *entries;
    Counts *counts;
    Tables *tables;
} EncoderRoom;

static int64_t most_words(const Layout *layout) {
    return WORDS_PER_VALUE * (int64_t)layout->total_size + VECTOR;
}

static EncoderRoom carve_encoder(Arena *arena, const Layout *layout) {
    EncoderRoom room;
    room.trellis.forecasts = carve(arena, layout->widest, 4);
    room.trellis.states = carve(arena, layout->widest, 4);
    room.trellis.forecaster = carve(arena, forecaster_room(layout), 4);
    room.trellis.aims = carve(arena, layout->largest_size, 4);
    room.trellis.surcharges = carve(arena, layout->largest_size, 4);
    room.trellis.decisions = carve(arena, layout->largest_size, 4);
    room.cells = carve(arena, layout->largest_size, 4);
    room.records = carve(arena, layout->total_size, 4);
    room.symbols = carve(arena, layout->widest, 4);
    room.magnitudes = carve(arena, layout->widest, 4);
    room.words = carve(arena, most_words(layout), 2);
    room.entries = carve(arena, 256 * N_CONTEXTS, 4);
    room.counts = carve(arena, N_CONTEXTS, sizeof(Counts));
    room.tables = carve(arena, 1, sizeof(Tables));
    return room;
}

static void record_sheet(Sheet sheet, BandModel model, int n_states, EncoderRoom room, int first) {
    Forecaster f = start_forecaster(sheet, model, room.trellis.forecaster);
    memset(room.trellis.states, 0, sheet.pitch * sizeof *room.trellis.states);
    for (int at = 0; at < sheet.size; at += sheet.pitch) {
        record_row(room.cells + at, next_forecast(&f), sheet.pitch, code_of(n_states),
                   room.trellis.states, f.magnitudes, room.records + first + at, room.symbols);
        count_row(room.symbols, sheet.pitch, room.counts);
        remember_row(&f);
    }
}

/* Lays the band out in `room.cells`, and with the trellis replaces its values by their points. */
static BandModel settle_band(float *values, Sheet sheet, int n_states, EncoderRoom room) {
    const float smallest = n_states ? DEAD_ZONE : 0;
    lay_out(values, sheet, room.cells);
    BandModel model = {measure_level(room.cells, sheet.size, smallest), 0};
    if (model.level)
        model = choose_model(room.cells, sheet, model.level, smallest, room.trellis.forecaster);
    if (!n_states) return model;
    if (model.level)
        quantize_sheet(room.cells, sheet, model, n_states, room.trellis);
    else
        for (int i = 0; i < sheet.size; i++)
            room.cells[i] = room.cells[i] == room.cells[i] ? 0 : NAN;
    take_back(room.cells, sheet, values);
    model.level = measure_level(room.cells, sheet.size, 0);
    return model;
}

static void list_token_entries(const Tables *tables, const Counts *counts, int32_t *entries) {
    for (int context = 0; context < N_CONTEXTS; context++) {
        if (context != HOLE && is_unused(&counts[context])) continue;
        const uint16_t *starts = tables->starts[tables->table_of[context]];
        for (int token = 0; token < N_TOKENS; token++)
            entries[256 * context + token] =
                token_entry(starts[token], starts[token + 1] - starts[token]);
    }
}

/* Returns the number of bytes, which are whole only if `capacity` is as large. */
static int64_t write_symbols(BitStream *stream, const Layout *layout, const BandModel *models,
                             int n_symbols, EncoderRoom room) {
    merge_copies(room.counts);
    start_tables(room.tables);
    write_tables(stream, room.counts, 0, room.tables);
    write_tables(stream, room.counts, ODD_CONTEXTS, room.tables);
    list_token_entries(room.tables, room.counts, room.entries);

    uint16_t *end = room.words + most_words(layout);
    const int doublings = (n_symbols >= 1 << 13) + (n_symbols >= 1 << 16);
    Rans rans = start_rans(end, VECTOR << doublings);
    for (int band = layout->n_bands - 1, first = n_symbols; band >= 0; band--) {
        const Sheet sheet = layout->sheets[band];
        for (int row = 0; row < sheet.rows && models[band].level; row++) {
            first -= sheet.pitch;
            const int32_t largest =
                read_records(room.records + first, sheet.pitch, room.symbols, room.magnitudes);
            push_row(&rans, sheet.pitch, room.entries, room.symbols, room.magnitudes, largest,
                     room.trellis.states);
        }
    }
    put_bits(stream, doublings, VECTORS_BITS);
    for (int lane = 0; lane < rans.n_lanes; lane++) {
        const int width = bit_length(rans.states[lane]) - 1;
        put_bits(stream, width - 15, 4);
        put_bits(stream, rans.states[lane], width);
    }
    const int64_t n_words = end - rans.words, at = (stream->position + 7) / 8;
    if (at + 2 * n_words <= stream->size) {
        uint8_t *restrict bytes = stream->bytes + at;
        for (int64_t i = 0; i < n_words; i++)
            bytes[2 * i] = (uint8_t)rans.words[i], bytes[2 * i + 1] = (uint8_t)(rans.words[i] >> 8);
    }
    return at + 2 * n_words;
}

static int64_t encode_bands(float *values, const Tree *tree, int n_states, uint8_t *out,
                            int64_t capacity) {
    Layout layout;
    plan_layout(tree, &layout);
    Arena arena = {0};
    carve_encoder(&arena, &layout);
    if (!open_arena(&arena)) return NO_MEMORY;
    const EncoderRoom room = carve_encoder(&arena, &layout);

    BitStream stream = {out, capacity, 0};
    BandModel models[MOST_BANDS];
    int n_symbols = 0;
    memset(room.counts, 0, N_CONTEXTS * sizeof *room.counts);
    for (int i = 0; i < layout.n_bands; i++) {
        float *band = values + layout.bands[i].at;
        EncoderRoom own = room;
        if (is_own_sheet(layout.sheets[i])) own.cells = band;
        const BandModel model = models[i] = settle_band(band, layout.sheets[i], n_states, own);
        put_bits(&stream, model.level, LEVEL_BITS);
        if (!model.level) continue;
        put_bits(&stream, model.habit, HABIT_BITS);
        record_sheet(layout.sheets[i], model, n_states, own, n_symbols);
        n_symbols += layout.sheets[i].size;
    }
    const int64_t size = n_symbols ? write_symbols(&stream, &layout, models, n_symbols, room)
                                   : (stream.position + 7) / 8;
    free(arena.memory);
    return size;
}
