/* The arguments of the encoder's kernels. variable_rate_types.py has the same, field for field.
 * The constants here size the arrays that Python passes, unless their comments say more. */
#pragma once

#include "../../types.h"

enum { ENERGY_BINS = 1024 }; /* one for each quarter of an octave in float32 */
enum { SUM_LANES = 64 };     /* the partial sums of `sum_differences` */

enum { SAMPLE_SIZE = 1024 }; /* the most places that a probe takes */

/* The positions that a probe looks at. */
typedef struct {
    int count;
    int32_t at[SAMPLE_SIZE];
} Sample;

/* `count_even_stretches` looks at so many values from each place on. */
enum { STRETCH_LENGTH = 8 };

/* A pinned value's phase is its count of steps modulo N_PHASES. Any other value gets NO_PHASE. */
enum { N_PHASES = 4, NO_PHASE = N_PHASES };

/* What `tally_sample` writes. The last is the sum of n log2(n) over the distinct numbers' counts,
 * in sixteenths. */
enum { N_TALLIED, N_DISTINCT, N_SINGLE, COUNT_TERMS, N_TALLIES };

/* How hard `grow_tree` looks for splits, and which filters it may use. */
typedef struct {
    int reversible;       /* the numbers are integers, and must come back exactly */
    int smallest_split;   /* smaller bands stay whole, unless they are among the first */
    int values_per_trial; /* a band gets one more trial of a split for each so many numbers */
    int level_penalty;    /* what a split must save to be worth its time, in costs a number */
} SplitPolicy;

/* A value's count is `log2|x| / step`, or with a knee `sign(x) * log2(1 + |x| / knee) / step`. */
typedef struct {
    double knee; /* 0, or from 2^-500 to 2^500 */
    double step; /* in octaves */
    double snap; /* a count this near to a whole number becomes that number */
} Compressor;

/* Under `max_error`, a value that lies on a multiple of the step is pinned: it may be an earlier
 * result, and so must decode to itself. Two more kinds of value count as lying on a multiple. One
 * is its rounding to float32, within this many steps of zero. The other is the smallest float32,
 * which is what 0 decodes to if 0 is a marker. Stores that are appended to rely on both. */
enum { FLOAT32_ZONE = 1 << 15 };
static const float SMALLEST_FLOAT32 = 0x1p-149f;

/* Where values are pinned. All three count steps. */
typedef struct {
    double size;            /* the distance from zero, beyond which none is */
    double lowest, highest; /* the multiples that decoded values are clamped to */
} PinnedZone;

/* What `find_faults` holds decoded values to. */
typedef struct {
    PinnedZone zone;
    double reach; /* an error under this needs no closer look, unless the value is pinned */
    double bound; /* the largest error allowed */
} BoundRule;

/* The places where a decoded value needs steps added, or is beyond the bound even so. */
typedef struct {
    int64_t *positions;
    float *corrections;
    uint8_t *is_beyond;
} Faults;
