/* The permutations that move words between the stream and some of a vector's eight lanes. AVX-512
 * has instructions for that, and AVX2 needs these tables. Each is indexed by a bit mask of the
 * chosen lanes, and gives a byte for each lane. The compiler fills them, so nothing is set up. */
#pragma once

#include <stdint.h>

/* The product copies the mask into every byte, of which byte i keeps bit i. Adding 0x7F carries
 * that bit to the top of the byte, from where it is moved to the bottom. */
#define EVERY_BYTE 0x0101010101010101u
#define BITS_AS_BYTES(mask) \
    ((((mask)*EVERY_BYTE & 0x8040201008040201u) + 0x7F * EVERY_BYTE) >> 7 & EVERY_BYTE)
#define COUNT_BITS(mask) (BITS_AS_BYTES(mask) * EVERY_BYTE >> 56)

#define FOR_4_MASKS(f, at) f(at), f(at + 1), f(at + 2), f(at + 3)
#define FOR_16_MASKS(f, at) \
    FOR_4_MASKS(f, at), FOR_4_MASKS(f, at + 4), FOR_4_MASKS(f, at + 8), FOR_4_MASKS(f, at + 12)
#define FOR_64_MASKS(f, at) \
    FOR_16_MASKS(f, at), FOR_16_MASKS(f, at + 16), FOR_16_MASKS(f, at + 32), \
        FOR_16_MASKS(f, at + 48)
#define FOR_ALL_MASKS(f) \
    FOR_64_MASKS(f, 0), FOR_64_MASKS(f, 64), FOR_64_MASKS(f, 128), FOR_64_MASKS(f, 192)

/* A lane's byte counts the chosen lanes before it. */
#define RANKS(mask) (BITS_AS_BYTES(mask) * EVERY_BYTE << 8)
static const uint64_t ranks_of_lanes[256] = {FOR_ALL_MASKS(RANKS)};

/* The last bytes list the chosen lanes. So a lane is as far from the end as there are chosen lanes
 * after it. Lane 0 adds nothing. */
#define MOVED(mask, lane) \
    ((uint64_t)(((mask) >> lane & 1) * lane) << 8 * (7 - COUNT_BITS((mask) >> (lane + 1))))
#define ALL_MOVED(mask) \
    (MOVED(mask, 1) | MOVED(mask, 2) | MOVED(mask, 3) | MOVED(mask, 4) | MOVED(mask, 5) | \
     MOVED(mask, 6) | MOVED(mask, 7))
static const uint64_t lanes_moved_last[256] = {FOR_ALL_MASKS(ALL_MOVED)};
