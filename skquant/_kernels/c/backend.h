/* A back end: every family's table of loops, compiled for one instruction set. */
#pragma once

#if defined(__x86_64__) && defined(__GNUC__)
#define HAVE_X86_BACKENDS 1
#endif

typedef struct {
    const struct CodingLoops *coding;
    const struct DecoderLoops *decoder;
    const struct FixedRateLoops *fixed_rate;
    const struct SurveyLoops *survey;
    const struct VariableRateLoops *variable_rate;
} Backend;

extern const Backend portable_backend, avx2_backend, avx512_backend;
