/* The steps of rans.h on eight states at once. */
#pragma once

TEMPLATE __m256i every_lane(int32_t number) {
    return _mm256_set1_epi32(number);
}

TEMPLATE __m256i load_lanes(const void *from) {
    return _mm256_loadu_si256(from);
}

TEMPLATE void store_lanes(int32_t *to, __m256i numbers) {
    _mm256_storeu_si256((__m256i *)to, numbers);
}

TEMPLATE __m256i lowest_bits(__m256i numbers, __m256i widths) {
    return _mm256_andnot_si256(_mm256_sllv_epi32(every_lane(-1), widths), numbers);
}

TEMPLATE int lanes_where(__m256i condition) {
    return _mm256_movemask_ps(_mm256_castsi256_ps(condition));
}

TEMPLATE __m256i lane_order(uint64_t bytes) {
    return _mm256_cvtepu8_epi32(_mm_cvtsi64_si128((int64_t)bytes));
}

/* Plain loads. The gather instruction is slow on AMD, and on Intel with its microcode fixes. */
TEMPLATE __m256i look_up(const void *table, __m256i indices) {
    volatile union {
        __m256i vector;
        uint32_t at[VECTOR];
    } index = {indices}; /* volatile, or compilers extract each lane from the register */
    __m256i found[VECTOR];
    for (int i = 0; i < VECTOR; i++) found[i] = every_lane(((const int32_t *)table)[index.at[i]]);
    for (int i = 0; i < VECTOR; i += 2) found[i] = _mm256_blend_epi32(found[i], found[i + 1], 0xAA);
    for (int i = 0; i < VECTOR; i += 4) found[i] = _mm256_blend_epi32(found[i], found[i + 2], 0xCC);
    return _mm256_blend_epi32(found[0], found[4], 0xF0);
}

/* Loads eight words, and hands them out in order to the states that are low. */
TEMPLATE __m256i refill(__m256i states, uint16_t **words) {
    const __m256i is_low = _mm256_cmpgt_epi32(every_lane(LOWEST_STATE), states);
    const int chosen = lanes_where(is_low);
    const __m256i next = _mm256_cvtepu16_epi32(_mm_loadu_si128((const __m128i *)*words));
    const __m256i own = _mm256_permutevar8x32_epi32(next, lane_order(ranks_of_lanes[chosen]));
    *words += __builtin_popcount(chosen);
    return _mm256_blendv_epi8(states, _mm256_or_si256(_mm256_slli_epi32(states, 16), own), is_low);
}

/* Stores eight words, of which the last are those of the states that are over `highest`. */
TEMPLATE __m256i spill(__m256i states, __m256i highest, uint16_t **words) {
    const __m256i is_full = _mm256_cmpgt_epi32(states, highest);
    const int chosen = lanes_where(is_full);
    const __m256i moved = _mm256_permutevar8x32_epi32(_mm256_and_si256(states, every_lane(0xFFFF)),
                                                      lane_order(lanes_moved_last[chosen]));
    _mm_storeu_si128(
        (__m128i *)(*words - VECTOR),
        _mm_packus_epi32(_mm256_castsi256_si128(moved), _mm256_extracti128_si256(moved, 1)));
    *words -= __builtin_popcount(chosen);
    return _mm256_blendv_epi8(states, _mm256_srli_epi32(states, 16), is_full);
}

/* A look-up in registers, where a gather would be slow. No context beyond the 96th occurs. */
TEMPLATE __m256i tables_of(const uint8_t *table_of, __m256i contexts) {
    const __m256i word = _mm256_srli_epi32(contexts, 2);
    __m256 parts[3];
    for (int i = 0; i < 3; i++)
        parts[i] =
            _mm256_castsi256_ps(_mm256_permutevar8x32_epi32(load_lanes(table_of + 32 * i), word));
    const __m256 even =
        _mm256_blendv_ps(parts[0], parts[1], _mm256_castsi256_ps(_mm256_slli_epi32(contexts, 26)));
    const __m256 four =
        _mm256_blendv_ps(even, parts[2], _mm256_castsi256_ps(_mm256_slli_epi32(contexts, 25)));
    const __m256i shift = _mm256_and_si256(_mm256_slli_epi32(contexts, 3), every_lane(24));
    return _mm256_and_si256(_mm256_srlv_epi32(_mm256_castps_si256(four), shift), every_lane(255));
}

TEMPLATE void pull_tokens(int32_t *states, uint16_t **words, Slots slots, const int32_t *contexts,
                          int32_t *tokens) {
    const __m256i state = load_lanes(states), mask = every_lane(TOTAL - 1);
    const __m256i table =
        _mm256_slli_epi32(tables_of(slots.table_of, load_lanes(contexts)), PRECISION);
    const __m256i slot = _mm256_or_si256(table, _mm256_and_si256(state, mask));
    const __m256i entry = look_up(slots.entries, slot);
    const __m256i rest = _mm256_srli_epi32(state, PRECISION);
    const __m256i frequency_less_1 = _mm256_and_si256(_mm256_srli_epi32(entry, PRECISION), mask);
    const __m256i addend = _mm256_add_epi32(rest, _mm256_and_si256(entry, mask));
    const __m256i shrunk = _mm256_add_epi32(_mm256_mullo_epi32(frequency_less_1, rest), addend);
    store_lanes(states, refill(shrunk, words));
    store_lanes(tokens, _mm256_srli_epi32(entry, 2 * PRECISION));
}

TEMPLATE void pull_bits(int32_t *states, uint16_t **words, const int32_t *widths, int round,
                        int32_t *raws) {
    const __m256i state = load_lanes(states), width = load_lanes(widths);
    const __m256i raw = lowest_bits(state, width);
    store_lanes(raws, round
                          ? _mm256_or_si256(load_lanes(raws), _mm256_slli_epi32(raw, MOST_RAW_BITS))
                          : raw);
    store_lanes(states, refill(_mm256_srlv_epi32(state, width), words));
}

/* The quotient is under 2^19, so float32 misses it by at most one. Aiming low says which way. */
TEMPLATE __m256i divide(__m256i states, __m256i frequencies) {
    const __m256 inverse =
        _mm256_div_ps(_mm256_set1_ps(1 - 0x1p-21f), _mm256_cvtepi32_ps(frequencies));
    const __m256i guess = _mm256_cvttps_epi32(_mm256_mul_ps(_mm256_cvtepi32_ps(states), inverse));
    const __m256i remainder = _mm256_sub_epi32(states, _mm256_mullo_epi32(guess, frequencies));
    return _mm256_add_epi32(_mm256_add_epi32(guess, every_lane(1)),
                            _mm256_cmpgt_epi32(frequencies, remainder));
}

TEMPLATE void push_tokens(int32_t *states, uint16_t **words, const int32_t *entries,
                          const int32_t *symbols) {
    const __m256i entry = look_up(entries, load_lanes(symbols));
    const __m256i frequency = _mm256_and_si256(entry, every_lane(0xFFFF));
    const __m256i limit = _mm256_slli_epi32(frequency, 31 - PRECISION);
    const __m256i state = spill(load_lanes(states), _mm256_sub_epi32(limit, every_lane(1)), words);
    const __m256i others = _mm256_sub_epi32(every_lane(TOTAL), frequency);
    const __m256i skipped = _mm256_mullo_epi32(divide(state, frequency), others);
    store_lanes(states,
                _mm256_add_epi32(_mm256_add_epi32(state, _mm256_srli_epi32(entry, 16)), skipped));
}

TEMPLATE void push_bits(int32_t *states, uint16_t **words, const int32_t *widths, int shift,
                        const int32_t *magnitudes) {
    const __m256i width = load_lanes(widths);
    const __m256i raw =
        lowest_bits(_mm256_srlv_epi32(load_lanes(magnitudes), every_lane(shift)), width);
    const __m256i state =
        spill(load_lanes(states), _mm256_srlv_epi32(every_lane(INT32_MAX), width), words);
    store_lanes(states, _mm256_or_si256(_mm256_sllv_epi32(state, width), raw));
}
