/* What the encoders and the decoder share: codes of one, two or four bytes, and the coding
 * rule's z. */
#pragma once

#include "../numbers.h"

TEMPLATE uint32_t get_code(const void *codes, int code_size, int64_t i) {
    if (code_size == 1) return ((const uint8_t *)codes)[i];
    return code_size == 2 ? ((const uint16_t *)codes)[i] : ((const uint32_t *)codes)[i];
}

TEMPLATE void put_code(void *codes, int code_size, int64_t i, int32_t code) {
    if (code_size == 1)
        ((uint8_t *)codes)[i] = (uint8_t)code;
    else if (code_size == 2)
        ((uint16_t *)codes)[i] = (uint16_t)code;
    else
        ((uint32_t *)codes)[i] = (uint32_t)code;
}

/* Each width has its own maximum, so that no lane is widened. */
TEMPLATE uint32_t largest_code(const void *codes, int code_size, int64_t n) {
    uint8_t of_8 = 0;
    uint16_t of_16 = 0;
    uint32_t of_32 = 0;
    for (int64_t i = 0; i < n; i++) {
        uint32_t code = get_code(codes, code_size, i);
        if (code_size == 1) of_8 = of_8 > (uint8_t)code ? of_8 : (uint8_t)code;
        if (code_size == 2) of_16 = of_16 > (uint16_t)code ? of_16 : (uint16_t)code;
        if (code_size == 4) of_32 = of_32 > code ? of_32 : code;
    }
    return of_8 | of_16 | of_32;
}

TEMPLATE double standardise(double x, double mean, double scale) {
    return scale == 0 ? 0 : (x - mean) / scale;
}
