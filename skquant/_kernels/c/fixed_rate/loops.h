/* Fills the fixed-rate coder's table of loops, once for each instruction set. Nothing in them is
 * fused or reordered, so every back end writes the same bytes and decodes the same values. */
#pragma once

#include "encoder/encode.h"
#include "encoder/line_sums.h"
#include "fixed_rate.h"
#include "format/decode.h"
#include "format/narrow.h"

static const FixedRateLoops fixed_rate_loops = {
    .quantize_groups = quantize_groups,
    .dequantize_groups = dequantize_groups,
    .dequantize_listed = dequantize_listed,
    .narrow = narrow_floats,
    .line_sums = line_sums,
};
