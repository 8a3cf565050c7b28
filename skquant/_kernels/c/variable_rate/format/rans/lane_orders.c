/* Fills the tables that lane_orders.h describes. */
#include "lane_orders.h"

uint64_t ranks_of_lanes[256], lanes_moved_last[256];

void fill_lane_orders(void) {
    for (int chosen = 0; chosen < 256; chosen++) {
        uint64_t ranks = 0, moved = 0;
        for (uint64_t lane = 0, rank = 0; lane < 8; lane++) {
            if (!(chosen >> lane & 1)) continue;
            ranks |= rank++ << 8 * lane;
            moved = moved >> 8 | lane << 56;
        }
        ranks_of_lanes[chosen] = ranks, lanes_moved_last[chosen] = moved;
    }
}
