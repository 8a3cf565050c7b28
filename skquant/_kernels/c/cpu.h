/* Asks which instruction sets this CPU can run. */
#pragma once

#include "backend.h"

#ifdef HAVE_X86_BACKENDS
#include <cpuid.h>
#include <stdbool.h>

/* Clang's builtin does not know F16C before version 19. */
static inline bool has_f16c(void) {
    unsigned eax, ebx, ecx, edx;
    return __get_cpuid(1, &eax, &ebx, &ecx, &edx) && (ecx & bit_F16C);
}

/* The builtin also asks whether the operating system saves the registers. */
static inline bool runs_avx2(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && has_f16c() &&
           __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("popcnt");
}

static inline bool runs_avx512(void) {
    return runs_avx2() && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
           __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
}
#endif
