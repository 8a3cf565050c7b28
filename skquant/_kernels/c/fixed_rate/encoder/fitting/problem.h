/* What the steps of the fit are given, and the structures that they make. */
#pragma once

#include <setjmp.h>
#include <stdlib.h>

#include "../../format/vectors.h"
#include "../arguments.h"
#include "arithmetic.h"

enum { MOST_FITTED_AXES = 6 };

/* The constants of `encoding/tuning.py`, which says what each one trades. They are read from there
 * in every call, so that they are written down only once. */
/* clang-format off */
#define FOR_EACH_TUNED(X) \
    X(SHORTEST_LINE) X(VARIANCE_RESOLUTION) X(CHANCE_OF_VARIANCE) X(CHANCE_OF_MEAN) \
    X(NOTICEABLE_LOSS) X(MIXED_SCALES) X(CENTRE_RUN) X(CENTRE_FEWEST_VALUES) X(SPARSE_SHARE) \
    X(OUTLIER_REACH) X(TIGHT_CLUSTER) X(CLUSTER_REACH) X(LOSS_TO_MOVE_CENTRE) \
    X(MOST_COST_OF_MOVING) X(LEAST_BENEFIT) X(RESCUE_TO_REFIT) X(TOLERATED_HARM) \
    X(HARMFUL_GROWTH) X(NOTICEABLE_LOSS_ACROSS_SCALES) X(TOLERATED_WORSENING) \
    X(OFFSET_GRID_OCTAVES) X(SIMILAR_OCTAVES) X(PULL) X(LONGEST_PULL) X(CENTRED_ENERGY)
/* clang-format on */

#define AS_FIELD(name) double name;
typedef struct {
    FOR_EACH_TUNED(AS_FIELD)
} Tuning;

/* A fit takes hundreds of short vectors, so they are cut from blocks of at least this many values.
 */
enum { SCRATCH_BLOCK = 4096 };

typedef struct Scratch {
    struct Scratch *next;
    int64_t n_free;
    double values[];
} Scratch;

typedef struct Fit {
    /* The component, whose leading axes make up the rows. Statistics are in units of 2**exponent,
     * and a constant line's mean keeps `precision` bits. */
    Matrix x;
    Ordinary ordinary;
    int exponent, precision;
    int n_axes; /* all of them, or none if there is only a centre to fit */
    int64_t shape[MOST_FITTED_AXES];

    double noise, budget;
    Tuning tuning;
    void (*line_sums)(Matrix, Ordinary, bool has_holes, MatrixSide rows, MatrixSide columns);
    /* Returns the stored bytes of a list of whole numbers. It is slow, as it calls Python. */
    double (*list_size)(struct Fit *, const double *integers, int64_t n);

    Scratch *scratch; /* all that the steps have allocated */
    double *sides;    /* the part of it that every pass over the component uses again */
    jmp_buf on_failure;
} Fit;

/* Leaves the component to Python, which also reports a lack of memory. */
static _Noreturn void give_up(Fit *fit) {
    longjmp(fit->on_failure, 1);
}

/* Returns room for `n` values, which lasts until the fit ends. */
static double *new_vector(Fit *fit, int64_t n) {
    if (!fit->scratch || fit->scratch->n_free < n) {
        const int64_t size = max_int64(n, SCRATCH_BLOCK);
        Scratch *block = malloc(sizeof *block + size * sizeof(double));
        if (!block) give_up(fit);
        block->next = fit->scratch, block->n_free = size, fit->scratch = block;
    }
    return fit->scratch->values + (fit->scratch->n_free -= n);
}

static void free_vectors(Fit *fit) {
    for (Scratch *block; (block = fit->scratch); free(block)) fit->scratch = block->next;
}

static double in_units(const Fit *fit, double value) {
    return ldexp(value, -fit->exponent);
}

/* One axis's vectors. Their pointers are NULL if it has none. */
typedef struct {
    const double *mantissas, *exponents, *values;
    const double *remainder; /* each line's mean less its offset, in units */
} Offsets;

typedef struct {
    const double *steps, *values;
    const double *inverse; /* to encode with */
    double most_steps;
} Gains;

typedef struct {
    double centre;
    Offsets offsets[MOST_FITTED_AXES];
    Gains gains[MOST_FITTED_AXES];
} Structure;

static bool has_offsets(const Structure *structure) {
    for (int axis = 0; axis < MOST_FITTED_AXES; axis++)
        if (structure->offsets[axis].values) return true;
    return false;
}

static double fallback_of(const Structure *structure) {
    return has_offsets(structure) ? structure->centre : 0;
}

/* Most decisions hold even at a size that a list cannot exceed, and so need no exact one. */
typedef enum { AT_MOST, EXACTLY } Sizing;

static double size_of_list(Fit *fit, const double *integers, int64_t n, Sizing sizing) {
    if (!integers) return 0;
    if (sizing == EXACTLY) return fit->list_size(fit, integers, n);
    double reach = 0;
    for (int64_t i = 0; i < n; i++) reach = max_double(reach, fabs(integers[i] - integers[0]));
    /* No distance from the median is over twice that, and its sign takes a bit. DEFLATE takes at
     * most 9 bits for a byte, and a few bytes for a block. */
    int n_bits = 0;
    frexp(4 * reach, &n_bits);
    return 16 + (n_bits + 7) / 8 * (n + n / 4 + 8.0);
}

static double size_of_offsets(Fit *fit, Offsets offsets, int64_t n, Sizing sizing) {
    return size_of_list(fit, offsets.mantissas, n, sizing) +
           size_of_list(fit, offsets.exponents, n, sizing);
}

static double size_of_structure(Fit *fit, const Structure *structure, Sizing sizing) {
    double size = sizeof structure->centre + fit->n_axes;
    for (int axis = 0; axis < fit->n_axes; axis++)
        size += size_of_offsets(fit, structure->offsets[axis], fit->shape[axis], sizing) +
                size_of_list(fit, structure->gains[axis].steps, fit->shape[axis], sizing);
    return size;
}

/* Coarser vectors might be within the budget, but only Python tries those. */
static void give_up_if_over_budget(Fit *fit, const Structure *structure) {
    if (size_of_structure(fit, structure, AT_MOST) > fit->budget &&
        size_of_structure(fit, structure, EXACTLY) > fit->budget)
        give_up(fit);
}
