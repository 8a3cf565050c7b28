/* The loops, compiled for AVX-512. */
#include "kernels.h"

#ifdef HAVE_X86_BACKENDS
#include <float.h>
#include <math.h>
#include <string.h>

#ifdef __clang__
#pragma clang attribute push( \
    __attribute__((target("avx2,fma,avx512f,avx512bw,avx512dq,avx512vl"))), apply_to = function)
#else
#pragma GCC target("avx2,fma,avx512f,avx512bw,avx512dq,avx512vl,prefer-vector-width=512")
#endif

#define BACKEND avx512_backend
#define MULTIPLY_ADD __builtin_fmaf
#include "loops.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
