/* The fixed-rate coder's kernels, which turn groups of 128 values into records of one size and
 * back: their arguments, and their table of loops. docs/format.md defines a record. */
#pragma once

#include "../types.h"

enum { GROUP = 128, GROUP_TERMS = 4, SMALLEST_BLOCK = 16 };
enum { EXPONENT_BIAS = 1100, USES_OFFSET = 0x8000 }; /* in a record's header */

/* How a group is stored. */
typedef struct {
    int bits, block_size, index_bits;
    const float *levels, *scales;
} Scheme;

static inline int record_size(Scheme s) {
    return 2 + (GROUP / s.block_size * s.index_bits + 7) / 8 + GROUP / 8 * s.bits;
}

/* How a group's scales and codes are found. */
typedef struct {
    const uint16_t *errors;
    int n_rows;
    float rows_per_unit;
    Guide guide;
} Search;

/* The values that get codes: from low to high, but none strictly between below and above. */
typedef struct {
    double low, high, below, above;
} Ordinary;

/* Gives flat position p the entry values[start + p / stride % length]. */
typedef struct {
    int64_t stride, length, start;
} VectorLayout;

enum { MAX_VECTORS = 64 };

typedef struct {
    const VectorLayout *layout;
    int count;
    const double *values;
} Vectors;

/* A position's offset is the centre plus its offsets, and its gain is the product of its gains.
 * A group that goes without its offsets takes the fallback, unless it is all zeros. */
typedef struct {
    double centre;
    Vectors offsets, gains;
    double fallback;
} Frame;

/* For each special value, a plane of bits that says where it is. */
typedef struct {
    const uint8_t *planes;
    int64_t plane_size;
    int count;
    const double *values;
} Mask;

/* Groups from anywhere: the number of each, and where in `data` its record starts. */
typedef struct {
    const uint8_t *data;
    const int64_t *starts, *numbers;
} GroupList;

/* One side of a matrix. For each of its lines: an offset and a gain; and a count, a sum and a sum
 * of squares. Each of these is a row, with an entry for every line. */
typedef struct {
    const double *frame;
    double *sums;
} MatrixSide;

typedef struct FixedRateLoops {
    bool (*quantize_groups)(Matrix x, uint64_t first_group, Scheme, const Search *, const Frame *,
                            Ordinary, uint8_t *records);
    void (*dequantize_groups)(const uint8_t *records, uint64_t first_group, Scheme, const Frame *,
                              Ordinary, bool keep_mean, Mask, Matrix values);
    void (*dequantize_listed)(GroupList, Scheme, const Frame *, Ordinary, bool keep_mean, Mask,
                              Matrix values);
    void (*narrow)(const float *x, int64_t n, bool is_bfloat, uint16_t *bits);
    void (*line_sums)(Matrix x, Ordinary, bool has_holes, MatrixSide rows, MatrixSide columns);
} FixedRateLoops;
