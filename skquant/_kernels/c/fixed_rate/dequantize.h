/* Records to groups: unpack, scale the blocks, rotate back, and restore the size and offset. */
#pragma once

#include "offset.h"
#include "record.h"
#include "rotation.h"

/* By each block's own scale, and by the mantissa of the group's. */
TEMPLATE void scale_blocks(uint64_t indices, int header, Scheme s, float *coefficients) {
    const uint64_t index_mask = (1 << s.index_bits) - 1;
    for (int at = 0; at < GROUP; at += s.block_size, indices >>= s.index_bits) {
        const float scale = s.scales[indices & index_mask] * (1 + (header & 7) / 8.0f);
        for (float *run = coefficients + at; run < coefficients + at + s.block_size;
             run += SMALLEST_BLOCK) {
            NO_UNROLL
            for (int i = 0; i < SMALLEST_BLOCK; i++) run[i] *= scale;
        }
    }
}

/* Applies the exponent of the group's scale and the offset, and writes row `row` of `values`. */
TEMPLATE void restore_group(const float *rotated, int header, const Offsets *offsets, Matrix values,
                            int64_t row) {
    const int exponent = ((header & ~USES_OFFSET) >> 3) - EXPONENT_BIAS;
    const double factor = ldexp(1, min_int32(exponent, 1023)), share = header >= USES_OFFSET;
    for (int i = 0; i < GROUP; i++)
        put_value(values.data, values.itemsize, row * GROUP + i,
                  rotated[i] * factor + (share * offsets->value[i] + 0.0), values.largest);
}

static void dequantize_groups(const uint8_t *records, uint64_t first_group, Scheme s,
                              Matrix values) {
    ALIGNED float coefficients[GROUP], rotated[GROUP];
    uint8_t padded[PADDED_RECORD] = {0};
    Offsets offsets;
    spread_offsets(s, &offsets);
    for (int64_t g = 0; g < values.rows; g++) {
        memcpy(padded, records + g * record_size(s), record_size(s));
        const int header = unpack_header(padded);
        unpack_levels(padded, s, coefficients);
        scale_blocks(unpack_indices(padded), header, s, coefficients);
        hadamard(coefficients, rotated);
        flip_signs(rotated, first_group + g);
        restore_group(rotated, header, &offsets, values, g);
    }
}
