/* The decoder's loops for AVX2. On other processors, or with -DSKQ_PORTABLE, there are none. */
#include "exact_floats.h"

#include "../backend.h"

#if defined(HAVE_X86_BACKENDS) && !defined(SKQ_PORTABLE)
#include "../target_avx2.h"

#define DECODER_LOOPS skq_avx2_loops
#include "loop_table.h"

END_OF_TARGET
#endif
