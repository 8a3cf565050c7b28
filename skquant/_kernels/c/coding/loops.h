/* Fills the estimators' table of loops, once for each instruction set. */
#pragma once

#include "coding.h"
#include "decode.h"
#include "errors.h"
#include "mixed_rows.h"
#include "mixed_splines.h"
#include "moments.h"
#include "packed_transposed.h"
#include "packed_rows.h"
#include "search.h"
#include "spline.h"
#include "widen.h"

static const CodingLoops coding_loops = {
    .encode_spline = encode_spline,
    .encode_mixed_splines = encode_mixed_splines,
    .encode_search = encode_search,
    .decode = decode,
    .column_sums = column_sums,
    .weighted_sums = weighted_sums,
    .error_sums = error_sums,
    .widen = widen,
    .pack_rows = pack_rows,
    .unpack_rows = unpack_rows,
    .pack_mixed_rows = pack_mixed_rows,
    .unpack_mixed_rows = unpack_mixed_rows,
    .pack_transposed = pack_transposed,
    .unpack_transposed = unpack_transposed,
};
