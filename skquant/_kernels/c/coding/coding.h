/* The estimators' kernels, which code and summarise a matrix by feature: their arguments, and
 * their table of loops. */
#pragma once

#include "../types.h"

enum { SAW_NAN = 1, SAW_INFINITY = 2 };
enum { WIDEST_CODE = 17, STREAM_SLACK = 8 };

/* The rows that `error_sums` adds to. */
enum {
    SQUARED_ERRORS,
    WEIGHT_PRESENT,
    N_MISSING,
    N_INEXACT,
    DEVIATIONS,
    SQUARED_DEVIATIONS,
    N_ERROR_SUMS
};

/* Where a feature's table lies among all of them. */
typedef struct {
    int32_t start, length;
} TableSpan;

/* Per-feature parameters. A stride of 0 makes all features share one table. Tables of different
 * lengths lie end to end instead, and `spans`, which is otherwise NULL, locates them. */
typedef struct {
    bool in_rows; /* features run along rows, as in a transposed Fortran array */
    const double *mean, *scale, *table;
    int64_t table_stride;
    int32_t table_length;
    const TableSpan *spans;
} Features;

typedef struct {
    const double *entries;
    int32_t length;
} Table;

static inline Table table_of(Features f, int64_t feature) {
    if (f.spans) return (Table){f.table + f.spans[feature].start, f.spans[feature].length};
    return (Table){f.table + feature * f.table_stride, f.table_length};
}

static inline bool shares_table(Features f) {
    return !f.table_stride && !f.spans;
}

/* There is at most a guide for each width, from 0 to 16 bits. */
enum { MAX_GUIDES = 17 };

/* Feature i is coded by `all[chosen[i]]`. */
typedef struct {
    const Guide *all;
    int count;
    const uint8_t *chosen;
} Guides;

/* Each feature's width in bits. A stride of 0 makes all features share the first. */
typedef struct {
    const uint8_t *bits;
    int stride;
} Widths;

/* Where a code lies in the field that it shares with its neighbours. */
typedef struct {
    uint64_t factor;      /* 2 to the power of `start` */
    uint64_t bits_in_use; /* of the field's codes up to this one, as they lie in memory */
    uint16_t mask;
    uint8_t start, stop;
} CodePlace;

/* A place for each feature, and a stream as `pack_rows` needs it. */
typedef struct {
    CodePlace *places;
    uint8_t *stream;
} MixedScratch;

typedef struct CodingLoops {
    int (*encode_spline)(Matrix x, Features, const Guide *, Matrix codes);
    /* Returns -1 if memory runs out. */
    int (*encode_mixed_splines)(Matrix x, Features, Guides, Matrix codes);
    int (*encode_search)(Matrix x, Features, int32_t missing_code, Matrix codes);
    bool (*decode)(Matrix codes, Features, Matrix values);
    void (*column_sums)(Matrix x, const double *centre, double *sums);
    void (*weighted_sums)(Matrix x, const double *weights, const double *centre, double *sums);
    /* 1 if every code has a level, 0 if not, and -1 if memory runs out. */
    int (*error_sums)(Matrix x, Matrix codes, Features, const double *weights, const double *centre,
                      double *sums);
    void (*widen)(const uint16_t *bits, int64_t n, bool is_bfloat, float *out);
    /* `stream` is scratch space: as many bytes as `packed` has, and STREAM_SLACK more. */
    void (*pack_rows)(Matrix codes, int width, uint8_t *stream, Matrix packed);
    bool (*unpack_rows)(Matrix packed, int width, uint8_t *stream, Matrix codes);
    void (*pack_mixed_rows)(Matrix codes, const uint8_t *widths, MixedScratch, Matrix packed);
    bool (*unpack_mixed_rows)(Matrix packed, const uint8_t *widths, MixedScratch, Matrix codes);
    void (*pack_transposed)(Matrix codes, Widths, Matrix packed);
    bool (*unpack_transposed)(Matrix packed, Widths, Matrix codes);
} CodingLoops;

/* Returns -1 if memory runs out. */
int64_t penalised_partition(const double *sums, int64_t n, double penalty, uint32_t *starts);
