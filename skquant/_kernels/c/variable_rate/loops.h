/* Fills the variable-rate coder's table of loops, once for each instruction set. Nothing in them
 * is fused or reordered, so every back end writes the same bytes and decodes the same values. */
#pragma once

#include "encoder/bound_check.h"
#include "encoder/compressor.h"
#include "encoder/encode.h"
#include "encoder/probes.h"
#include "encoder/runs.h"
#include "encoder/tree_growth.h"
#include "encoder/values.h"
#include "format/decode.h"
#include "variable_rate.h"

static const VariableRateLoops variable_rate_loops = {
    .grow_tree = grow_tree,
    .split_bands = split_bands,
    .join_bands = join_bands,
    .encode_bands = encode_bands,
    .decode_bands = decode_bands,
    .count_energies = count_energies,
    .to_numbers = to_numbers,
    .to_values = to_values,
    .find_suspects = find_suspects,
    .find_faults = find_faults,
    .sum_differences = sum_differences,
    .compress = compress,
    .expand = expand,
    .find_beyond = find_beyond,
    .tally_sample = tally_sample,
    .count_even_stretches = count_even_stretches,
    .has_earlier_match = has_earlier_match,
    .find_phases = find_phases,
    .find_runs = find_runs,
};
