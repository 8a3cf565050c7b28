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
    double offset[2];
} Scheme;

static inline int record_size(Scheme s) {
    return 2 + (GROUP / s.block_size * s.index_bits + 7) / 8 + GROUP / 8 * s.bits;
}

/* How a group's scales and codes are found. */
typedef struct {
    const int32_t *errors;
    int n_rows;
    float rows_per_unit;
    Guide guide;
} Search;

typedef struct FixedRateLoops {
    bool (*quantize_groups)(Matrix x, uint64_t first_group, Scheme, const Search *,
                            uint8_t *records);
    void (*dequantize_groups)(const uint8_t *records, uint64_t first_group, Scheme, Matrix values);
} FixedRateLoops;
