/* What the bindings and the loops share. The NumPy twin documents each kernel. */
#ifndef SKQUANT_KERNELS_H
#define SKQUANT_KERNELS_H

#include <stdbool.h>
#include <stdint.h>

#if defined(__x86_64__) && defined(__GNUC__)
#define HAVE_X86_BACKENDS 1
#endif

enum { SAW_NAN = 1, SAW_INFINITY = 2 };
enum { MAX_TERMS = 16, GROUP = 128, GROUP_TERMS = 4 };

/* A C-contiguous matrix of floats or of unsigned codes. */
typedef struct {
    void *data;
    int64_t rows, cols;
    int itemsize;
    double largest; /* finite value, for floats */
} Matrix;

/* Per-feature parameters. A stride of 0 makes all features share one table. */
typedef struct {
    bool in_rows; /* features run along rows, as in a transposed Fortran array */
    const double *mean, *scale, *table;
    int64_t table_stride;
    int32_t table_length;
} Features;

typedef struct {
    float end, p, q;
} Term;

/* The sum of m (p + q m), with m = min(|z|, end), is the distance of z from the middle
 * of the codes, right to within `margin` cells. */
typedef struct {
    Term terms[MAX_TERMS];
    int n_terms;
    float margin;
    bool raw_thresholds; /* thresholds are in the units of x, not of z */
} Guide;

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

typedef struct {
    int (*encode_spline)(Matrix x, Features, const Guide *, Matrix codes);
    int (*encode_search)(Matrix x, Features, int32_t missing_code, Matrix codes);
    bool (*decode)(Matrix codes, Features, Matrix values);
    void (*column_sums)(Matrix x, const double *centre, double *sums);
    bool (*quantize_groups)(Matrix x, uint64_t first_group, Scheme, const Search *,
                            uint8_t *records);
    void (*dequantize_groups)(const uint8_t *records, uint64_t first_group, Scheme, Matrix values);
} Backend;

extern const Backend portable_backend, avx2_backend, avx512_backend;

/* Returns -1 if memory runs out. */
int64_t penalised_partition(const double *sums, int64_t n, double penalty, uint32_t *starts);

#endif
