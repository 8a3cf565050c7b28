/* The layout of a plane's stream. A preamble of bits comes first, with all that the decoder needs
 * to start, and then the 16-bit words of rANS, little-endian, from the next whole byte.
 *
 *     | band models | tables | lanes | words ...
 *
 *     a band's model:  | mean_code: 7 | preset: 3, unless mean_code is 0 |
 *     the tables:      see tables.h
 *     the lanes:       | d: 2 | and 8 << d states, each | w: 4 | all but its leading one: 15 + w |
 *
 * If every band is all zeros, the stream ends after the models. */
#pragma once

#include "rans/rans.h"

enum { MEAN_CODE_BITS = 7, PRESET_BITS = 3, LANE_COUNT_BITS = 2, STATE_WIDTH_BITS = 4 };

static inline void write_model(BitStream *stream, BandModel model) {
    put_bits(stream, model.mean_code, MEAN_CODE_BITS);
    if (model.mean_code) put_bits(stream, model.preset, PRESET_BITS);
}

static BandModel read_model(BitStream *stream) {
    const int mean_code = get_bits(stream, MEAN_CODE_BITS);
    return (BandModel){mean_code, mean_code ? get_bits(stream, PRESET_BITS) : 0};
}

/* Writes the states that the encoder ends with, which are those that the decoder starts from. */
static inline void write_lanes(BitStream *stream, const Rans *rans) {
    put_bits(stream, bit_length(rans->n_lanes / VECTOR) - 1, LANE_COUNT_BITS);
    for (int lane = 0; lane < rans->n_lanes; lane++) {
        const int width = bit_length(rans->states[lane]) - 1;
        put_bits(stream, width - MIN_STATE_BITS, STATE_WIDTH_BITS);
        put_bits(stream, rans->states[lane], width);
    }
}

/* Returns whether their number is valid. */
static bool read_lanes(BitStream *stream, Rans *rans) {
    rans->n_lanes = VECTOR << get_bits(stream, LANE_COUNT_BITS);
    if (rans->n_lanes > MAX_LANES) return false;
    for (int lane = 0; lane < rans->n_lanes; lane++) {
        const int width = MIN_STATE_BITS + get_bits(stream, STATE_WIDTH_BITS);
        rans->states[lane] = 1 << width | get_bits(stream, width);
    }
    return true;
}

/* Reads all that comes before the words. Returns whether it is valid, and within the stream. */
static bool read_preamble(BitStream *stream, int n_bands, BandModel *models, Tables *tables,
                          Rans *rans) {
    bool has_sheets = false;
    for (int i = 0; i < n_bands; i++) {
        models[i] = read_model(stream);
        has_sheets |= models[i].mean_code != 0;
    }
    start_tables(tables);
    *rans = start_rans(NULL, 0);
    if (has_sheets && !(read_tables(stream, tables) && read_lanes(stream, rans))) return false;
    return bytes_used(stream) <= stream->size;
}

/* No valid stream has more words. A vector step of the encoder also stores into the VECTOR words
 * before those that it keeps. */
static int64_t max_words(const Layout *layout) {
    return MAX_WORDS_PER_CELL * (int64_t)layout->total_cells + VECTOR;
}

/* Appends the words if they fit. Returns the size of the whole stream in either case. */
static inline int64_t write_words(BitStream *stream, const uint16_t *words, int64_t n_words) {
    const int64_t size = bytes_used(stream) + 2 * n_words;
    if (size > stream->size) return size;
    uint8_t *restrict bytes = stream->bytes + bytes_used(stream);
    for (int64_t i = 0; i < n_words; i++)
        bytes[2 * i] = (uint8_t)words[i], bytes[2 * i + 1] = (uint8_t)(words[i] >> 8);
    return size;
}

static void read_words(const BitStream *stream, int64_t n_words, uint16_t *restrict words) {
    const uint8_t *restrict bytes = stream->bytes + bytes_used(stream);
    for (int64_t i = 0; i < n_words; i++)
        words[i] = (uint16_t)(bytes[2 * i] | bytes[2 * i + 1] << 8);
}
