/* Powers of two, without the cost of a call to the maths library for every group. */
#pragma once

#include "../../numbers.h"

/* The exponent must be at most 1023. */
TEMPLATE double power_of_two(int exponent) {
    if (exponent < -1022) return ldexp(1, exponent);
    const uint64_t bits = (uint64_t)(exponent + 1023) << 52;
    double power;
    memcpy(&power, &bits, sizeof power);
    return power;
}
