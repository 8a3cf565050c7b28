/* The dynamic programme of one-dimensional k-means, in O(n log n). It gains nothing from
 * vectors, so every back end shares it.
 *
 * Once a later start beats an earlier one for some end of the last run, it does for every
 * later end. So the starts still in the race form a queue, each with the first end it wins. */
#include <stdlib.h>

#include "kernels.h"

typedef struct {
    double best;                  /* the least cost of the points before this one */
    int64_t last_start;           /* and where that split's last run starts */
    int64_t start, first_winning; /* an entry of the queue */
} Slot;

static inline double cost(const double *sums, int64_t n, const Slot *slots, int64_t start,
                          int64_t stop) {
    const double *weight = sums, *first = weight + n + 1, *second = first + n + 1;
    double total = first[stop] - first[start];
    double error = (second[stop] - second[start]) - total * total / (weight[stop] - weight[start]);
    return slots[start].best + error;
}

int64_t penalised_partition(const double *sums, int64_t n, double penalty, uint32_t *starts) {
    Slot *slots = calloc(n + 1, sizeof *slots);
    if (!slots) return -1;
#define BEATS(a, b, stop) (cost(sums, n, slots, a, stop) < cost(sums, n, slots, b, stop))
    int64_t head = 0, tail = 0;
    for (int64_t j = 1; j <= n; j++) {
        while (head < tail && slots[head + 1].first_winning <= j) head++;
        slots[j].last_start = slots[head].start;
        slots[j].best = cost(sums, n, slots, slots[head].start, j) + penalty;
        if (j == n) break;

        int64_t loses = j, wins = n + 1; /* ends at which start j is known to lose, and to win */
        for (; tail >= head; tail--) {
            int64_t stop = slots[tail].first_winning > j ? slots[tail].first_winning : j + 1;
            if (!BEATS(j, slots[tail].start, stop)) {
                loses = stop;
                break;
            }
            wins = stop;
        }
        while (wins - loses > 1) {
            int64_t stop = (loses + wins) / 2;
            *(BEATS(j, slots[tail].start, stop) ? &wins : &loses) = stop;
        }
        if (wins <= n) slots[++tail].start = j, slots[tail].first_winning = wins;
    }

    int64_t n_runs = 0;
    for (int64_t stop = n; stop > 0; stop = slots[stop].last_start) n_runs++;
    for (int64_t stop = n, run = n_runs; stop > 0; stop = slots[stop].last_start)
        starts[--run] = (uint32_t)slots[stop].last_start;
    free(slots);
    return n_runs;
}
