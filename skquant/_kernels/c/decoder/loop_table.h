/* Fills the decoder's table of loops. Each instruction set's file names it in DECODER_LOOPS. */
#include "../fixed_rate/format/decode.h"
#include "../fixed_rate/format/narrow.h"
#include "../variable_rate/format/decode.h"
#include "../variable_rate/format/expander.h"
#include "loops.h"

const DecoderLoops DECODER_LOOPS = {
    .decode_bands = decode_bands,
    .join_bands = join_bands,
    .to_values = to_values,
    .expand = expand,
    .narrow = narrow_floats,
    .dequantize_groups = dequantize_groups,
};
