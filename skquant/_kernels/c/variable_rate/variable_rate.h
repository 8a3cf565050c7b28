/* The table of the variable-rate coder's kernels. The NumPy twin documents each of them.
 *
 * A plane is a box of float32 numbers, with NaN for its holes. It is coded in these stages:
 *
 *     stage                  format/ defines it      encoder/ makes its choices
 *     companding, for rtol   expander.h              compressor.h
 *     values to numbers      grid.h                  values.h, bound_check.h
 *     numbers to bands       tree.h, lifting/        tree_growth.h
 *     a band to a matrix     sheet.h
 *     numbers to indices     trellis.h               trellis_search.h
 *     indices to tokens      tokens.h
 *     a context for each     context_model.h         model_choice.h
 *     contexts to tables     tables.h                table_fitting.h
 *     all of it to bytes     preamble.h, rans/
 *
 * Two more files in encoder/ serve the choices that Python makes: probes.h and runs.h.
 *
 * Start reading at format/decode.h or encoder/encode.h.
 *
 * Stored data depends on format/, which docs/format-planes.md describes. Each structure's writer
 * stands there beside its reader, but nothing there chooses, or includes encoder/ or Python.
 * A change in encoder/ alters which bytes are written, and never what stored bytes mean. */
#pragma once

#include "encoder/arguments.h"
#include "format/plane.h"

typedef struct VariableRateLoops {
    int64_t (*grow_tree)(float *numbers, Tree *tree, SplitPolicy);
    int64_t (*split_bands)(float *numbers, const Tree *tree);
    int64_t (*join_bands)(float *numbers, const Tree *tree);
    int64_t (*encode_bands)(float *numbers, const Tree *tree, int n_states, uint8_t *out,
                            int64_t capacity);
    int64_t (*decode_bands)(const uint8_t *data, int64_t size, const Tree *tree, int n_states,
                            const uint8_t *holes, float *numbers);
    void (*count_energies)(const float *numbers, int64_t n, int64_t *counts);
    void (*to_numbers)(Matrix x, Grid, float *numbers);
    void (*to_values)(Matrix numbers, Grid, Matrix values);
    int64_t (*find_suspects)(Matrix x, const void *y, double step, double reach,
                             int32_t *positions);
    int64_t (*find_faults)(Matrix x, Matrix numbers, Grid, BoundRule, Faults);
    void (*sum_differences)(Matrix x, Matrix y, double scale, double *sums);
    void (*compress)(Matrix x, Compressor, Matrix counts);
    void (*expand)(Matrix numbers, Grid, double knee, const uint8_t *negative, Matrix values);
    int64_t (*find_beyond)(Matrix x, const void *y, double rtol, double atol, Matrix positions);
    void (*tally_sample)(Matrix numbers, const uint8_t *holes, const Sample *, bool of_differences,
                         int64_t *tallies);
    void (*count_even_stretches)(Matrix x, const Sample *starts, double epsilon, int64_t *counts);
    bool (*has_earlier_match)(Matrix x, const Sample *offsets, int first, int start);
    void (*find_phases)(Matrix x, double step, double zone_size, uint8_t *phases);
    int (*find_runs)(Matrix kinds, int length, int width, uint8_t *values, int32_t *lengths);
} VariableRateLoops;
