/* What a decoder is told, and the checks that make it safe to use. The format fixes every constant
 * here. The loops trust their arguments, so a caller runs these checks first. */
#pragma once

#include "../../types.h"

enum { GROUP = 128, SMALLEST_BLOCK = 16 };

/* A record starts with a 16-bit head: three bits of a mantissa, a biased exponent, and a flag. */
enum { EXPONENT_BIAS = 1100, USES_OFFSET = 0x8000 };

/* How a group is stored: the widths of a record's fields, and the tables that they index. */
typedef struct {
    int bits, block_size, index_bits;
    const float *levels; /* 2**bits of them, ascending */
    const float *scales; /* 2**index_bits of them */
} Scheme;

/* Checks the widths alone, so that it can be asked before the tables are read. */
static inline bool has_valid_widths(Scheme s) {
    return s.bits >= 1 && s.bits <= 8 && s.block_size >= SMALLEST_BLOCK &&
           GROUP % s.block_size == 0 && (s.index_bits == 4 || s.index_bits == 6);
}

static inline bool are_valid_factors(const float *factors, int count) {
    bool are_valid = true;
    for (int i = 0; i < count; i++) are_valid &= (factors[i] > 0) & (factors[i] < 0x1p32f);
    return are_valid;
}

static inline bool is_valid_scheme(Scheme s) {
    if (!has_valid_widths(s)) return false;
    const int half = 1 << (s.bits - 1);
    return are_valid_factors(s.levels + half, half) &&
           are_valid_factors(s.scales, 1 << s.index_bits);
}

static inline int record_size(Scheme s) {
    return 2 + (GROUP / s.block_size * s.index_bits + 7) / 8 + GROUP / 8 * s.bits;
}

/* The values that get codes: from low to high, but none strictly between below and above. Those two
 * are the neighbours of a marker that lies within the range, and are equal if there is none. */
typedef struct {
    double low, high, below, above;
} Ordinary;

/* Gives flat position p the entry values[start + p / stride % length]. */
typedef struct {
    int64_t stride, length, start;
} VectorLayout;

enum { MAX_VECTORS = 64 }; /* one for each axis */

/* The offsets or the gains of some axes, one vector after another in `values`. */
typedef struct {
    const VectorLayout *layout;
    int64_t count;
    const double *values;
    int64_t n_values;
} Vectors;

static inline bool are_valid_vectors(Vectors vectors) {
    if (vectors.count > MAX_VECTORS) return false;
    for (int i = 0; i < vectors.count; i++) {
        const VectorLayout v = vectors.layout[i];
        if (v.stride <= 0 || v.length <= 0 || v.start < 0 || v.length > vectors.n_values - v.start)
            return false;
    }
    return true;
}

/* Gives every position an offset, which is the centre plus its lines' offsets, and a gain, which is
 * the product of its lines' gains. A group may go without its offsets. It then takes the fallback,
 * unless it is all zeros. */
typedef struct {
    double centre;
    Vectors offsets, gains;
    double fallback;
} AffineMap;

static inline bool is_valid_affine(const AffineMap *affine) {
    return are_valid_vectors(affine->offsets) && are_valid_vectors(affine->gains);
}

/* All that turns one component's records into values. */
typedef struct {
    Scheme scheme;
    AffineMap affine;
    Ordinary ordinary;
    bool balances; /* false for version 1 */
    /* The first position that takes no part in balancing: the array's size, from version 3 on.
     * Version 2 counts the whole of the last group. */
    uint64_t padding_start;
} Decoding;

static inline bool is_valid_decoding(const Decoding *d) {
    return is_valid_scheme(d->scheme) && is_valid_affine(&d->affine);
}

/* Where the holes are. Each value that fills holes has a bitmap, with 16 bytes for each group that
 * is being decoded. */
typedef struct {
    const uint8_t *bitmaps;
    int64_t bitmap_size;
    int64_t count;
    const double *values;
} Mask;

/* Groups from anywhere: the number of each, and where in `data` its record starts. */
typedef struct {
    const uint8_t *data;
    int64_t size;
    const int64_t *starts, *numbers;
} GroupList;

static inline bool are_records_inside(GroupList list, int64_t n_groups, Scheme s) {
    const int64_t last_start = list.size - record_size(s);
    bool are_inside = true;
    for (int64_t g = 0; g < n_groups; g++)
        are_inside &= list.starts[g] >= 0 && list.starts[g] <= last_start;
    return are_inside;
}
