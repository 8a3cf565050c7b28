/* The permutations that move words between the stream and some of a vector's eight lanes. AVX-512
 * has instructions for that, and AVX2 needs these tables. */
#pragma once

#include <stdint.h>

/* Each is indexed by a bit mask of the chosen lanes, and gives a byte for each lane.
 * In the first, a chosen lane's byte counts the chosen lanes before it.
 * In the second, the last bytes list the chosen lanes. */
extern uint64_t ranks_of_lanes[256], lanes_moved_last[256];

/* Call this once, before the AVX2 back end runs. */
void fill_lane_orders(void);
