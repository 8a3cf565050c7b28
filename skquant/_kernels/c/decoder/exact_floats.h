/* Makes the compiler round as the format says, whatever its defaults. Each .c file of the decoder
 * includes this first. Without it, GCC and Clang fuse a product with a sum wherever the CPU can. */
#pragma once

#if defined(__clang__)
#pragma STDC FP_CONTRACT OFF
#elif defined(__GNUC__)
/* The second option changes no result. It lets loops with comparisons be vectorised. */
#pragma GCC optimize("fp-contract=off", "no-trapping-math")
#elif defined(_MSC_VER)
#pragma fp_contract(off)
#else
#pragma STDC FP_CONTRACT OFF
#endif

#include <float.h>

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "The decoder needs IEEE arithmetic. Compile it without -ffast-math or -Ofast."
#endif
#if FLT_EVAL_METHOD == 1 || FLT_EVAL_METHOD == 2
#error "The decoder needs floats without excess precision. On 32-bit x86, add -msse2 -mfpmath=sse."
#endif
