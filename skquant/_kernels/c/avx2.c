/* The loops, compiled for AVX2 and FMA. */
#include "kernels.h"

#ifdef HAVE_X86_BACKENDS
#include <float.h>
#include <math.h>
#include <string.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

#define BACKEND avx2_backend
#define MULTIPLY_ADD __builtin_fmaf
#include "loops.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
