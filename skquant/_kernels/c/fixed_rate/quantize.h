/* Groups to records: centre, rotate, choose the blocks' scales, find the codes, and pack. */
#pragma once

#include "../guide.h"
#include "offset.h"
#include "record.h"
#include "rotation.h"
#include "scales.h"

TEMPLATE bool group_is_finite(const double *values) {
    int64_t not_finite = 0;
    for (int i = 0; i < GROUP; i++) not_finite |= !(fabs(values[i]) <= DBL_MAX);
    return !not_finite;
}

/* Divides by a power of two that brings `peak` below 1, and returns its exponent. */
TEMPLATE int narrow_to_floats(const double *restrict residuals, double peak,
                              float *restrict narrow) {
    int exponent;
    frexp(peak, &exponent);
    exponent = max_int32(exponent, -1022);
    const double factor = ldexp(1, -exponent);
    for (int i = 0; i < GROUP; i++) narrow[i] = (float)(residuals[i] * factor);
    return exponent;
}

TEMPLATE float root_mean_square(const float *coefficients) {
    ALIGNED float squares[GROUP];
    for (int i = 0; i < GROUP; i++) squares[i] = coefficients[i] * coefficients[i];
    fold_group(squares, add_floats);
    return sqrtf(squares[0] / GROUP);
}

/* Returns the group's header. The coefficients' root mean square is near *unit. */
static int centre_and_rotate(const double *restrict x, const Offsets *restrict offsets,
                             uint64_t group, float *restrict coefficients, float *unit) {
    ALIGNED double residuals[GROUP];
    ALIGNED float narrow[GROUP];
    bool use_offset = offset_lowers_energy(x, offsets);
    double peak = centre(x, offsets, use_offset, residuals);
    if (peak > DBL_MAX / 2 && use_offset) peak = centre(x, offsets, use_offset = false, residuals);

    int exponent = narrow_to_floats(residuals, peak, narrow);
    flip_signs(narrow, group);
    hadamard(narrow, coefficients);

    /* Keeps three bits of the mantissa. */
    uint32_t rounded = (bits_of(root_mean_square(coefficients)) + (1 << 19)) >> 20;
    *unit = peak > 0 ? float_of(rounded << 20) : 1;
    /* 127 is float32's bias, and 2**7 the gain of two transforms. */
    int scale = peak > 0 ? (int)rounded + 8 * (exponent - 127 - 7 + EXPONENT_BIAS) : 0;
    return scale | use_offset * USES_OFFSET;
}

TEMPLATE void find_group_codes(const float *restrict coefficients, const float *restrict magnitudes,
                               int bits, const Term *restrict terms, uint8_t *restrict codes) {
    const int32_t half = 1 << (bits - 1);
    for (int i = 0; i < GROUP; i++) {
        int32_t from_middle = (int32_t)spline_at(magnitudes[i], terms, GROUP_TERMS, false);
        from_middle = min_int32(from_middle, half - 1);
        codes[i] = (uint8_t)(half + (from_middle ^ -(coefficients[i] < 0)));
    }
}

static void write_record(const float *restrict coefficients, float unit, int header, Scheme s,
                         const Search *restrict search, uint8_t *restrict record) {
    ALIGNED float magnitudes[GROUP];
    ALIGNED uint8_t codes[GROUP], indices[8] = {0};
    choose_scales(coefficients, unit, s, search, indices, magnitudes);
    find_group_codes(coefficients, magnitudes, s.bits, search->guide.terms, codes);
    pack_record(header, indices, codes, s, record);
}

/* Returns whether every value is finite. */
static bool quantize_groups(Matrix x, uint64_t first_group, Scheme s, const Search *search,
                            uint8_t *records) {
    ALIGNED double values[GROUP];
    ALIGNED float coefficients[GROUP];
    Offsets offsets;
    spread_offsets(s, &offsets);
    bool all_finite = true;
    for (int64_t g = 0; g < x.rows; g++) {
        load_values(x, g * GROUP, GROUP, values);
        all_finite &= group_is_finite(values);
        float unit;
        int header = centre_and_rotate(values, &offsets, first_group + g, coefficients, &unit);
        write_record(coefficients, unit, header, s, search, records + g * record_size(s));
    }
    return all_finite;
}
