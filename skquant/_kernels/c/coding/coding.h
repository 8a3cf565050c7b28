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

/* Per-feature parameters. A stride of 0 makes all features share one table. */
typedef struct {
    bool in_rows; /* features run along rows, as in a transposed Fortran array */
    const double *mean, *scale, *table;
    int64_t table_stride;
    int32_t table_length;
} Features;

typedef struct CodingLoops {
    int (*encode_spline)(Matrix x, Features, const Guide *, Matrix codes);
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
    void (*pack_transposed)(Matrix codes, int width, Matrix packed);
    bool (*unpack_transposed)(Matrix packed, int width, Matrix codes);
} CodingLoops;

/* Returns -1 if memory runs out. */
int64_t penalised_partition(const double *sums, int64_t n, double penalty, uint32_t *starts);
