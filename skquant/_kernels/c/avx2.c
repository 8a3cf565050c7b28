/* The loops, compiled for AVX2. */
#include "backend.h"

#ifdef HAVE_X86_BACKENDS
#include "target_avx2.h"

#define BACKEND avx2_backend
#define DECODER_LOOPS skq_avx2_loops
#include "loops.h"

END_OF_TARGET
#endif
