/* From bytes back to a tile's bands. Nothing here trusts the bytes. */
#pragma once

#include "encode.h"

typedef struct {
    float *cells, *forecaster;
    int32_t *states, *contexts, *tokens, *raws;
    uint32_t *slots;
    uint16_t *words, *end;
} DecoderRoom;

/* The words are padded by what one row can read, so bounds are checked once a row. */
static DecoderRoom carve_decoder(Arena *arena, const Layout *layout, int n_tables,
                                 int64_t n_words) {
    DecoderRoom room;
    room.states = carve(arena, layout->widest, 4);
    room.contexts = carve(arena, layout->widest, 4);
    room.tokens = carve(arena, layout->widest + VECTOR, 4);
    room.raws = carve(arena, layout->widest + VECTOR, 4);
    room.forecaster = carve(arena, forecaster_room(layout), 4);
    room.cells = carve(arena, layout->largest_size, 4);
    room.slots = carve(arena, n_tables * TOTAL, 4);
    room.words = carve(arena, n_words + WORDS_PER_VALUE * layout->widest + MOST_LANES, 2);
    room.end = room.words ? room.words + n_words : NULL;
    return room;
}

static void list_slots(const Tables *tables, uint32_t *slots) {
    for (int table = 0; table < tables->n_tables; table++, slots += TOTAL) {
        const uint16_t *starts = tables->starts[table];
        for (int token = 0; starts[token] < TOTAL; token++) {
            const int frequency = starts[token + 1] - starts[token];
            uint32_t *own = slots + starts[token];
            for (int place = 0; place < frequency; place++)
                own[place] = slot_entry(token, frequency, place);
        }
    }
}

TEMPLATE void list_contexts(Forecast forecast, const float *restrict cells,
                            const int32_t *restrict states, int n, bool trellis,
                            int32_t *restrict contexts) {
    for (int i = 0; i < whole_vectors(n); i++)
        contexts[i] =
            context_of(forecast_at(forecast, i), trellis ? states[i] & 1 : 0, cells[i] != cells[i]);
}

/* A cell is 0 or NaN, so adding to it leaves the holes as they are. */
TEMPLATE void put_row(const int32_t *restrict tokens, const int32_t *restrict raws, bool has_raws,
                      int n, Code code, int32_t *restrict states, float *restrict remembered,
                      float *restrict cells) {
    for (int i = 0; i < whole_vectors(n); i++) {
        const int32_t index = has_raws ? magnitude_of(tokens[i], raws[i]) : (tokens[i] + 1) >> 1;
        const float point = (float)(code.state_bits ? point_of(code, index, states[i]) : index);
        remembered[i] = point;
        cells[i] += float_of(bits_of(point) | (uint32_t)tokens[i] << 31);
        if (code.state_bits) states[i] = next_state(code, states[i], index);
    }
}

TEMPLATE bool decode_rows(Rans *rans, Slots slots, Sheet sheet, BandModel model, Code code,
                          DecoderRoom room) {
    Forecaster f = start_forecaster(sheet, model, room.forecaster);
    const int n = sheet.pitch;
    memset(room.states, 0, n * sizeof *room.states);
    for (float *cells = room.cells; cells < room.cells + sheet.size; cells += n) {
        list_contexts(next_forecast(&f), cells, room.states, n, code.state_bits, room.contexts);
        if (pull_row(rans, n, slots, room.contexts, room.tokens, room.raws))
            put_row(room.tokens, room.raws, true, n, code, room.states, f.magnitudes, cells);
        else
            put_row(room.tokens, room.raws, false, n, code, room.states, f.magnitudes, cells);
        if (rans->words > room.end) return false;
        remember_row(&f);
    }
    return true;
}

APART bool decode_sheet(Rans *rans, const Tables *tables, Sheet sheet, BandModel model,
                        int n_states, DecoderRoom room) {
    const Slots slots = {tables->table_of, room.slots};
    if (n_states == 8) return decode_rows(rans, slots, sheet, model, code_of(8), room);
    if (n_states == 32) return decode_rows(rans, slots, sheet, model, code_of(32), room);
    return decode_rows(rans, slots, sheet, model, code_of(0), room);
}

/* Reads all that comes before the words. */
static bool read_preamble(BitStream *stream, int n_bands, BandModel *models, Tables *tables,
                          Rans *rans) {
    bool has_symbols = false;
    for (int i = 0; i < n_bands; i++) {
        models[i] = (BandModel){get_bits(stream, LEVEL_BITS), 0};
        if (!models[i].level) continue;
        models[i].habit = get_bits(stream, HABIT_BITS);
        has_symbols = true;
    }
    start_tables(tables);
    if (has_symbols &&
        !(read_tables(stream, 0, tables) && read_tables(stream, ODD_CONTEXTS, tables)))
        return false;
    *rans = start_rans(NULL, has_symbols ? VECTOR << get_bits(stream, VECTORS_BITS) : 0);
    if (rans->n_lanes > MOST_LANES) return false;
    for (int lane = 0; lane < rans->n_lanes; lane++) {
        const int width = 15 + get_bits(stream, 4);
        rans->states[lane] = 1 << width | get_bits(stream, width);
    }
    return stream->position <= 8 * stream->size;
}

static int64_t decode_words(const uint8_t *bytes, int64_t n_words, const Layout *layout,
                            const BandModel *models, const Tables *tables, Rans *rans, int n_states,
                            const uint8_t *holes, float *values) {
    Arena arena = {0};
    carve_decoder(&arena, layout, tables->n_tables, n_words);
    if (!open_arena(&arena)) return NO_MEMORY;
    const DecoderRoom room = carve_decoder(&arena, layout, tables->n_tables, n_words);
    for (int64_t i = 0; i < n_words; i++)
        room.words[i] = (uint16_t)(bytes[2 * i] | bytes[2 * i + 1] << 8);
    memset(room.end, 0, (WORDS_PER_VALUE * layout->widest + MOST_LANES) * sizeof *room.end);
    list_slots(tables, room.slots);
    rans->words = room.words;

    bool sound = true;
    for (int i = 0; i < layout->n_bands && sound; i++) {
        const Sheet sheet = layout->sheets[i];
        float *band = values + layout->bands[i].at;
        if (holes || !models[i].level) clear_band(holes, layout->bands[i], band);
        if (!models[i].level) continue;
        DecoderRoom own = room;
        if (is_own_sheet(sheet)) own.cells = band;
        holes ? lay_out(band, sheet, own.cells) : clear_sheet(sheet, own.cells);
        sound = decode_sheet(rans, tables, sheet, models[i], n_states, own);
        take_back(own.cells, sheet, band);
    }
    /* A sound stream ends where the encoder began. */
    sound &= rans->words == room.end;
    for (int lane = 0; lane < rans->n_lanes; lane++) sound &= rans->states[lane] == LOWEST_STATE;
    free(arena.memory);
    return sound ? 0 : DAMAGED;
}

static int64_t decode_bands(const uint8_t *data, int64_t size, const Tree *tree, int n_states,
                            const uint8_t *holes, float *values) {
    Layout layout;
    BandModel models[MOST_BANDS];
    Rans rans;
    plan_layout(tree, &layout);
    Tables *tables = malloc(sizeof *tables);
    if (!tables) return NO_MEMORY;
    BitStream stream = {(uint8_t *)data, size, 0};
    const bool sound = read_preamble(&stream, layout.n_bands, models, tables, &rans);
    const int64_t at = (stream.position + 7) / 8, n_words = (size - at) / 2;
    const int64_t result = sound && (size - at) % 2 == 0 && n_words <= most_words(&layout)
                               ? decode_words(data + at, n_words, &layout, models, tables, &rans,
                                              n_states, holes, values)
                               : DAMAGED;
    free(tables);
    return result;
}
