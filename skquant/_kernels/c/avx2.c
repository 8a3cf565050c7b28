/* The loops, compiled for AVX2, with FMA, F16C, BMI2 and POPCNT. */
#include "backend.h"

#ifdef HAVE_X86_BACKENDS
/* The system's headers come first, so that the target applies to our functions alone. */
#include <float.h>
#include <immintrin.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma,f16c,bmi2,popcnt"))), \
                             apply_to = function)
#else
#pragma GCC target("avx2,fma,f16c,bmi2,popcnt")
#endif

#define USES_AVX2 1
#define BACKEND avx2_backend
#include "loops.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
