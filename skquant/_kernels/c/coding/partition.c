/* The dynamic programme of one-dimensional k-means, in O(n log n). It gains nothing from
 * vectors, so every back end shares it.
 *
 * Once a later start beats an earlier one for some end of the last run, it does for every
 * later end. So the starts still in the race form a queue, each with the first end it wins. */
#include <stdlib.h>

#include "coding.h"

typedef struct {
    double best;                  /* the least cost of the points before this one */
    int64_t last_start;           /* and where that split's last run starts */
    int64_t start, first_winning; /* an entry of the queue */
} Slot;

typedef struct {
    const double *weight, *first, *second; /* cumulative sums over the points */
    int64_t n;
    Slot *slots;
    int64_t head, tail; /* of the queue */
} Race;

/* Of the points before `stop`, if their last run begins at `start`. */
static inline double cost(const Race *race, int64_t start, int64_t stop) {
    double weight = race->weight[stop] - race->weight[start];
    double total = race->first[stop] - race->first[start];
    double error = (race->second[stop] - race->second[start]) - total * total / weight;
    return race->slots[start].best + error;
}

static inline bool beats_tail(const Race *race, int64_t start, int64_t stop) {
    return cost(race, start, stop) < cost(race, race->slots[race->tail].start, stop);
}

/* Drops the starts that have been overtaken by `stop`, and returns the one in the lead. */
static inline int64_t leading_start(Race *race, int64_t stop) {
    while (race->head < race->tail && race->slots[race->head + 1].first_winning <= stop)
        race->head++;
    return race->slots[race->head].start;
}

/* Drops the starts that `start` always beats, and queues it if it ever wins. */
static inline void enter_race(Race *race, int64_t start) {
    Slot *slots = race->slots;
    int64_t loses = start, wins = race->n + 1; /* ends at which it is known to lose, and to win */
    for (; race->tail >= race->head; race->tail--) {
        int64_t first_winning = slots[race->tail].first_winning;
        int64_t stop = first_winning > start ? first_winning : start + 1;
        if (!beats_tail(race, start, stop)) {
            loses = stop;
            break;
        }
        wins = stop;
    }
    while (wins - loses > 1) {
        int64_t stop = (loses + wins) / 2;
        *(beats_tail(race, start, stop) ? &wins : &loses) = stop;
    }
    if (wins > race->n) return;
    slots[++race->tail].start = start;
    slots[race->tail].first_winning = wins;
}

/* Follows the best split back from its end, and returns the number of runs. */
static int64_t trace_starts(const Slot *slots, int64_t n, uint32_t *starts) {
    int64_t n_runs = 0;
    for (int64_t stop = n; stop > 0; stop = slots[stop].last_start) n_runs++;
    for (int64_t stop = n, run = n_runs; stop > 0; stop = slots[stop].last_start)
        starts[--run] = (uint32_t)slots[stop].last_start;
    return n_runs;
}

int64_t penalised_partition(const double *sums, int64_t n, double penalty, uint32_t *starts) {
    Slot *slots = calloc(n + 1, sizeof *slots);
    if (!slots) return -1;
    Race race = {sums, sums + (n + 1), sums + 2 * (n + 1), n, slots, 0, 0};
    for (int64_t stop = 1; stop <= n; stop++) {
        slots[stop].last_start = leading_start(&race, stop);
        slots[stop].best = cost(&race, slots[stop].last_start, stop) + penalty;
        if (stop < n) enter_race(&race, stop);
    }
    int64_t n_runs = trace_starts(slots, n, starts);
    free(slots);
    return n_runs;
}
