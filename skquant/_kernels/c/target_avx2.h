/* Compiles all that follows, up to END_OF_TARGET, for AVX2, with FMA, F16C, BMI2 and POPCNT. */
#pragma once

/* The system's headers come first, so that the target applies to our functions alone. */
#include <float.h>
#include <immintrin.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma,f16c,bmi2,popcnt"))), \
                             apply_to = function)
#define END_OF_TARGET _Pragma("clang attribute pop")
#else
#pragma GCC target("avx2,fma,f16c,bmi2,popcnt")
#define END_OF_TARGET
#endif

#define USES_AVX2 1
