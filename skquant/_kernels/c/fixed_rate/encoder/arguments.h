/* What the encoder is told, beyond what a decoder is. */
#pragma once

#include "../format/arguments.h"

enum { GROUP_TERMS = 4 }; /* the most terms of a guide that the loops are compiled for */

/* The tables by which a block's scale and its codes are found. `errors` has a row for each
 * magnitude of a coefficient, which holds its squared error under every scale. */
typedef struct {
    const uint16_t *errors;
    int n_rows;
    float rows_per_unit;
    Guide guide;
} EncoderTables;

/* The rows or the columns of a matrix. `affine` is a list of their offsets followed by a list of
 * their gains. `sums` receives three lists: their counts, sums and sums of squares. */
typedef struct {
    const double *affine;
    double *sums;
} MatrixSide;
