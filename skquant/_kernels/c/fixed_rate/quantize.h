/* Groups to records: centre, rotate, choose the blocks' scales, find the codes, and pack. */
#pragma once

#include "../guide.h"
#include "centre.h"
#include "powers.h"
#include "record.h"
#include "rotation.h"
#include "scales.h"

/* Divides by a power of two that brings `peak` below 1, and returns its exponent. */
TEMPLATE int narrow_to_floats(const double *restrict residuals, double peak,
                              float *restrict narrow) {
    const int exponent = binary_exponent(peak);
    const double factor = power_of_two(-exponent);
    for (int i = 0; i < GROUP; i++) narrow[i] = (float)(residuals[i] * factor);
    return exponent;
}

TEMPLATE float root_mean_square(const float *coefficients) {
    ALIGNED float squares[GROUP];
    for (int i = 0; i < GROUP; i++) squares[i] = coefficients[i] * coefficients[i];
    fold_group(squares, add_floats);
    return sqrtf(squares[0] / GROUP);
}

/* Returns the group's stored scale. The coefficients' root mean square is near *unit. */
static int rotate_group(const double *restrict residuals, double peak, uint64_t group,
                        float *restrict coefficients, float *unit) {
    int exponent = narrow_to_floats(residuals, peak, coefficients);
    flip_signs(coefficients, group);
    hadamard(coefficients);

    /* Keeps three bits of the mantissa. */
    uint32_t rounded = (bits_of(root_mean_square(coefficients)) + (1 << 19)) >> 20;
    *unit = peak > 0 ? float_of(rounded << 20) : 1;
    /* 127 is float32's bias, and 2**7 the gain of two transforms. */
    return peak > 0 ? (int)rounded + 8 * (exponent - 127 - 7 + EXPONENT_BIAS) : 0;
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

/* Returns whether every value is ordinary. */
static bool quantize_groups(Matrix x, uint64_t first_group, Scheme s, const Search *search,
                            const Frame *frame, Ordinary ordinary, uint8_t *records) {
    ALIGNED double residuals[GROUP];
    ALIGNED float coefficients[GROUP];
    GroupFrame own;
    start_frame(frame, first_group, &own);
    bool is_clean = true;
    for (int64_t g = 0; g < x.rows; g++) {
        advance_frame(frame, &own);
        const Centring centring = centre_group(x, g, frame, &own, ordinary, residuals);
        is_clean &= centring.is_clean;
        float unit;
        int header = rotate_group(residuals, centring.peak, first_group + g, coefficients, &unit);
        header = max_int32(header | (centring.least_header & USES_OFFSET), centring.least_header);
        write_record(coefficients, unit, header, s, search, records + g * record_size(s));
    }
    return is_clean;
}
