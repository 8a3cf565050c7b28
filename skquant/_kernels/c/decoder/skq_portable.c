/* The decoder's loops for any CPU. */
#include "exact_floats.h"

#define DECODER_LOOPS skq_portable_loops
#include "loop_table.h"
