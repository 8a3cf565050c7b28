/* The survey's kernel, which finds the distinct values at the two ends of an array. */
#pragma once

#include "../types.h"

enum { VALUES_AT_AN_END = 6 };

typedef struct SurveyLoops {
    int (*find_ends)(Matrix x, void *ends);
} SurveyLoops;
