/* Fills the estimators' table of loops, once for each instruction set. */
#pragma once

#include "coding.h"
#include "decode.h"
#include "moments.h"
#include "search.h"
#include "spline.h"

static const CodingLoops coding_loops = {
    .encode_spline = encode_spline,
    .encode_search = encode_search,
    .decode = decode,
    .column_sums = column_sums,
};
