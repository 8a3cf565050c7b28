/* A component's structure: its centre, and the offsets and gains of the lines along its axes. */
#pragma once

#include "../../fixed_rate/format/vectors.h"
#include "../inflate.h"

/* A stored list with an integer for each line. Its bytes are the lowest of each, then the next. */
typedef struct {
    uint64_t base, width, length;
    const uint8_t *bytes;
} LineList;

static LineList read_line_list(Reader *reader, uint64_t length) {
    const uint64_t base = read_varint(reader);
    const uint64_t width = read_varint(reader);
    const Bytes stream = read_bytes(reader, read_varint(reader));
    expect(reader, base >> 56 == 0 && width <= 7, "vector");
    const uint8_t *bytes = width ? inflated(reader, stream, width * length, "vector") : NULL;
    return (LineList){unzigzag(base), width, length, bytes};
}

static int64_t line_integer(LineList list, uint64_t line) {
    uint64_t distance = 0;
    for (uint64_t k = 0; k < list.width; k++)
        distance |= (uint64_t)list.bytes[k * list.length + line] << 8 * k;
    return (int64_t)(list.base + unzigzag(distance));
}

/* One axis's offsets or gains. If all lines have the same, it is held once, however many they are.
 */
typedef struct {
    double *values;
    uint64_t length, stride;
} AxisVector;

static AxisVector read_offsets(Reader *reader, uint64_t length, uint64_t stride) {
    const LineList mantissas = read_line_list(reader, length);
    const LineList exponents = read_line_list(reader, length);
    if (!mantissas.width && !exponents.width) length = 1;
    double *values = borrow(reader, length, sizeof *values);
    for (uint64_t line = 0; values && line < length; line++) {
        const int64_t exponent = line_integer(exponents, line);
        if (!expect(reader, -1074 <= exponent && exponent < 1024, "offset")) break;
        values[line] = ldexp((double)line_integer(mantissas, line), (int)exponent);
        expect(reader, isfinite(values[line]), "offset");
    }
    return (AxisVector){values, length, stride};
}

/* The largest step is taken off `steps_left`, so that no product of gains overflows. */
static AxisVector read_gains(Reader *reader, uint64_t length, uint64_t stride, int *steps_left) {
    const LineList steps = read_line_list(reader, length);
    if (!steps.width) length = 1;
    double *values = borrow(reader, length, sizeof *values);
    int largest = 0;
    for (uint64_t line = 0; values && line < length; line++) {
        const int64_t step = line_integer(steps, line);
        if (!expect(reader, 0 <= step && step <= *steps_left, "scale")) break;
        values[line] = gain_of((int)step);
        largest = max_int32(largest, (int)step);
    }
    *steps_left -= largest;
    return (AxisVector){values, length, stride};
}

/* Puts the vectors of several axes one after another, as the loops take them. */
static Vectors join_vectors(Reader *reader, const AxisVector *axes, int count) {
    int64_t n_values = 0;
    for (int k = 0; k < count; k++) n_values += axes[k].length;
    VectorLayout *layout = borrow(reader, count, sizeof *layout);
    double *values = borrow(reader, n_values, sizeof *values);
    for (int64_t k = 0, start = 0; values && k < count; start += axes[k++].length) {
        /* One entry serves every position, so it may as well be taken in long runs. */
        const int64_t stride = axes[k].length == 1 ? GROUP : (int64_t)axes[k].stride;
        layout[k] = (VectorLayout){stride, (int64_t)axes[k].length, start};
        memcpy(values + start, axes[k].values, (size_t)axes[k].length * sizeof *values);
    }
    return (Vectors){layout, count, values, n_values};
}

/* The array must not be empty. The result lies in scratch memory. */
static AffineMap read_structure(Reader *reader, const skq_info *info) {
    const double centre = read_float64(reader);
    expect(reader, isfinite(centre), "offset");
    AxisVector offsets[SKQ_MAX_NDIM], gains[SKQ_MAX_NDIM];
    int n_offsets = 0, n_gains = 0, steps_left = MOST_GAIN_STEPS;
    uint64_t stride = info->n_values;
    for (int axis = 0; axis < info->ndim; axis++) {
        const uint64_t length = info->shape[axis], kinds = length > 1 ? read_varint(reader) : 0;
        stride /= length;
        expect(reader, kinds <= (HAS_OFFSETS | HAS_GAINS), "vector");
        if (kinds & HAS_OFFSETS) offsets[n_offsets++] = read_offsets(reader, length, stride);
        if (kinds & HAS_GAINS) gains[n_gains++] = read_gains(reader, length, stride, &steps_left);
    }
    return (AffineMap){
        .centre = n_offsets ? 0 : centre,
        .offsets = join_vectors(reader, offsets, n_offsets),
        .gains = join_vectors(reader, gains, n_gains),
        .fallback = n_offsets ? centre : 0,
    };
}
