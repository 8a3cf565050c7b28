/* The hot loops that decoding needs. They are the extension's, from the two format/ folders, and
 * are compiled once for each instruction set. The rest of the decoder is compiled only once. */
#pragma once

#include "../fixed_rate/format/arguments.h"
#include "../variable_rate/format/plane.h"

typedef struct DecoderLoops {
    int64_t (*decode_bands)(const uint8_t *data, int64_t size, const Tree *tree, int n_states,
                            const uint8_t *holes, float *numbers);
    int64_t (*join_bands)(float *numbers, const Tree *tree);
    void (*to_values)(Matrix numbers, Grid, Matrix values);
    void (*expand)(Matrix numbers, Grid, double knee, const uint8_t *negative, Matrix values);
    void (*narrow)(const float *x, int64_t n, bool is_bfloat, uint16_t *bits);
    void (*dequantize_groups)(const uint8_t *records, uint64_t first_group, const Decoding *, Mask,
                              Matrix values);
} DecoderLoops;

extern const DecoderLoops skq_portable_loops, skq_avx2_loops;
