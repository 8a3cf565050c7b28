/* The survey's kernel, which finds the distinct values at the two ends of an array. */
#pragma once

#include "../types.h"

/* Python looks for markers among this many distinct values at each end. */
enum { VALUES_AT_AN_END = 6 };

typedef struct SurveyLoops {
    int (*find_ends)(Matrix x, void *ends);
} SurveyLoops;
