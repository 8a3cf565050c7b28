/* Evaluates a guide: the spline that says how far a value lies from the middle of the codes. */
#pragma once

#include "numbers.h"

/* Evaluates Eq. 1 at the magnitude `a`, as a sum of terms, so that no lane chooses a segment. */
TEMPLATE float spline_at(float a, const Term *terms, int n_terms, bool may_fuse) {
    float u = 0;
    for (int k = 0; k < n_terms; k++) {
        float m = min_float(a, terms[k].end), p = terms[k].p, q = terms[k].q;
        float slope = may_fuse ? multiply_add(q, m, p) : q * m + p;
        u = k == 0 ? slope * m : may_fuse ? multiply_add(slope, m, u) : slope * m + u;
    }
    return u;
}
