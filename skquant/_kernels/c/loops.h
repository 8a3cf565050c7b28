/* Gathers the families' loops into one back end. Each instruction set's file names it in BACKEND,
 * and includes this one. The families meet here, so their static names must differ. */
#include "backend.h"
#include "coding/loops.h"
#include "decoder/loop_table.h"
#include "fixed_rate/loops.h"
#include "survey/loops.h"
#include "variable_rate/loops.h"

const Backend BACKEND = {
    .coding = &coding_loops,
    .decoder = &DECODER_LOOPS,
    .fixed_rate = &fixed_rate_loops,
    .survey = &survey_loops,
    .variable_rate = &variable_rate_loops,
};
