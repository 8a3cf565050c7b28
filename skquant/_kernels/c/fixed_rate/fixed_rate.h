/* The table of the fixed-rate coder's kernels. The NumPy twin documents each of them.
 *
 * A group of 128 values becomes a record of a fixed size, in these stages:
 *
 *     stage                      format/ defines it          encoder/ makes its choices
 *     values to residuals        affine.h, place.h, masks.h  residuals.h, line_sums.h
 *     residuals to coefficients  rotation.h
 *     a scale for each block                                 block_scales.h
 *     coefficients to codes                                  encode.h
 *     all of it to bytes         record.h
 *
 * Start reading at format/decode.h or encoder/encode.h. Before any of that, encoder/fitting/
 * chooses a small array's offsets and gains.
 *
 * Stored data depends on format/, which docs/format.md describes. Nothing there chooses, or
 * includes encoder/ or Python. A change in encoder/ alters which bytes are written, and never what
 * stored bytes mean. */
#pragma once

#include "encoder/arguments.h"
#include "format/arguments.h"

typedef struct FixedRateLoops {
    bool (*quantize_groups)(Matrix x, uint64_t first_group, Scheme, const EncoderTables *,
                            const AffineMap *, Ordinary, uint8_t *records);
    void (*dequantize_groups)(const uint8_t *records, uint64_t first_group, const Decoding *, Mask,
                              Matrix values);
    void (*dequantize_listed)(GroupList, const Decoding *, Mask, Matrix values);
    void (*narrow)(const float *x, int64_t n, bool is_bfloat, uint16_t *bits);
    void (*line_sums)(Matrix x, Ordinary, bool has_holes, MatrixSide rows, MatrixSide columns);
} FixedRateLoops;
