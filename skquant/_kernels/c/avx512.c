/* The loops, compiled for AVX-512, with all that the AVX2 back end uses. */
#include "backend.h"

#ifdef HAVE_X86_BACKENDS
/* The system's headers come first, so that the target applies to our functions alone. */
#include <float.h>
#include <immintrin.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#ifdef __clang__
#pragma clang attribute push( \
    __attribute__((target("avx2,fma,f16c,bmi2,popcnt,avx512f,avx512bw,avx512dq,avx512vl"))), \
    apply_to = function)
#else
#pragma GCC target("avx2,fma,f16c,bmi2,popcnt,avx512f,avx512bw,avx512dq,avx512vl")
#pragma GCC target("prefer-vector-width=512")
#endif

#define USES_AVX2 1
#define USES_AVX512 1
#define BACKEND avx512_backend
#define DECODER_LOOPS skq_avx512_loops
#include "loops.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
