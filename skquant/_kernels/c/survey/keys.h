/* Numbers of any type as unsigned keys in the same order, whose minima compilers vectorise. */
#pragma once

#include "../numbers.h"

typedef enum { UNSIGNED_KEYS, SIGNED_KEYS, FLOAT_KEYS } KeyKind;

/* Keys are made in runs of this many. It changes only the speed, and the use of the stack. */
enum { KEYS_AT_ONCE = 2048 };

typedef union {
    uint32_t narrow[KEYS_AT_ONCE]; /* for numbers of up to four bytes */
    uint64_t wide[KEYS_AT_ONCE];
} Keys;

typedef struct {
    uint64_t low, high;
} KeyRange;

static KeyKind key_kind(Matrix x) {
    return strchr("efd", x.format)    ? FLOAT_KEYS
           : strchr("bhiq", x.format) ? SIGNED_KEYS
                                      : UNSIGNED_KEYS;
}

/* Returns the range of keys that the finite numbers have. */
static KeyRange finite_keys(Matrix x) {
    const uint64_t sign = (uint64_t)1 << (8 * x.itemsize - 1);
    if (key_kind(x) != FLOAT_KEYS) return (KeyRange){0, sign + (sign - 1)};
    uint64_t largest = x.itemsize == 2 ? 0x7BFF : x.itemsize == 4 ? 0x7F7FFFFF : 0x7FEFFFFFFFFFFFFF;
    return (KeyRange){sign - largest, sign + largest};
}

/* Both zeros of a float get one key. */
TEMPLATE void load_narrow_keys(const void *x, int itemsize, KeyKind kind, int n,
                               uint32_t *restrict keys) {
    const uint32_t sign = 1u << (8 * itemsize - 1), flip = kind == UNSIGNED_KEYS ? 0 : sign;
    const uint32_t negative = kind == FLOAT_KEYS ? sign : 0;
    for (int i = 0; i < n; i++) {
        uint32_t bits = itemsize == 1   ? ((const uint8_t *)x)[i]
                        : itemsize == 2 ? ((const uint16_t *)x)[i]
                                        : ((const uint32_t *)x)[i];
        keys[i] = bits & negative ? 2 * sign - bits : bits ^ flip;
    }
}

TEMPLATE void load_wide_keys(const uint64_t *x, KeyKind kind, int n, uint64_t *restrict keys) {
    const uint64_t sign = (uint64_t)1 << 63, flip = kind == UNSIGNED_KEYS ? 0 : sign;
    const uint64_t negative = kind == FLOAT_KEYS ? sign : 0;
    for (int i = 0; i < n; i++) keys[i] = x[i] & negative ? 0 - x[i] : x[i] ^ flip;
}

static void load_keys(Matrix x, KeyKind kind, int64_t at, int n, Keys *keys) {
    const void *first = (const char *)x.data + at * x.itemsize;
    switch (x.itemsize) {
        case 1:
            load_narrow_keys(first, 1, kind, n, keys->narrow);
            break;
        case 2:
            load_narrow_keys(first, 2, kind, n, keys->narrow);
            break;
        case 4:
            load_narrow_keys(first, 4, kind, n, keys->narrow);
            break;
        default:
            load_wide_keys(first, kind, n, keys->wide);
    }
}

/* Writes the number that has this key to `values[i]`. */
static void put_key(uint64_t key, KeyKind kind, int itemsize, void *values, int i) {
    const uint64_t sign = (uint64_t)1 << (8 * itemsize - 1);
    uint64_t bits = kind == UNSIGNED_KEYS ? key : key ^ sign;
    if (kind == FLOAT_KEYS && key < sign) bits = 0 - key;
    switch (itemsize) {
        case 1:
            ((uint8_t *)values)[i] = (uint8_t)bits;
            break;
        case 2:
            ((uint16_t *)values)[i] = (uint16_t)bits;
            break;
        case 4:
            ((uint32_t *)values)[i] = (uint32_t)bits;
            break;
        default:
            ((uint64_t *)values)[i] = bits;
    }
}

/* Returns how far inside each end of `range` the nearest key lies. A key beyond that end wraps
 * around to a large distance, and so is passed over without a test. */
static KeyRange narrow_margins(const uint32_t *keys, int n, KeyRange range) {
    uint32_t low = (uint32_t)range.low, high = (uint32_t)range.high, up = ~0u, down = ~0u;
    for (int i = 0; i < n; i++) {
        up = keys[i] - low < up ? keys[i] - low : up;
        down = high - keys[i] < down ? high - keys[i] : down;
    }
    return (KeyRange){up, down};
}

static KeyRange wide_margins(const uint64_t *keys, int n, KeyRange range) {
    /* The distances are shifted to signed numbers, since AVX2 can compare only those. */
    const uint64_t sign = (uint64_t)1 << 63, low = range.low + sign, high = range.high + sign;
    int64_t up = INT64_MAX, down = INT64_MAX;
    for (int i = 0; i < n; i++) {
        up = min_int64((int64_t)(keys[i] - low), up);
        down = min_int64((int64_t)(high - keys[i]), down);
    }
    return (KeyRange){(uint64_t)up + sign, (uint64_t)down + sign};
}

/* Shrinks `range` to the least and the greatest key in it. Returns false if it holds none. */
static bool shrink_to_keys(const Keys *keys, int n, int itemsize, KeyRange *range) {
    KeyRange margins = itemsize == 8 ? wide_margins(keys->wide, n, *range)
                                     : narrow_margins(keys->narrow, n, *range);
    if (margins.low > range->high - range->low) return false;
    *range = (KeyRange){range->low + margins.low, range->high - margins.high};
    return true;
}
