/* The tables of token frequencies that a tile carries. Neighbouring contexts share a table unless
 * two pay for themselves, so white or small data has just one. A count is stored as its rough
 * square root, because that is as exact as its own sampling noise. */
#pragma once

#include "golomb.h"
#include "costs.h"
#include "forecast.h"
#include "tokens.h"

enum { PRECISION = 12, TOTAL = 1 << PRECISION, MOST_TABLES = N_CONTEXTS, LARGEST_ROOT = 1023 };

enum { BITS_PER_TABLE = 16, BITS_PER_ROOT = 3 };

/* Padded, so that an array of them is indexed by a symbol. */
typedef struct {
    int32_t of[256];
} Counts;

/* Table 0 is for holes. It has one token, which therefore costs nothing. */
typedef struct {
    int n_tables;
    uint8_t table_of[N_CONTEXTS];
    uint16_t starts[MOST_TABLES][N_TOKENS + 1]; /* running sums of the frequencies */
} Tables;

static void start_tables(Tables *tables) {
    memset(tables->table_of, 0, sizeof tables->table_of);
    tables->n_tables = 1;
    for (int token = 0; token <= N_TOKENS; token++) tables->starts[0][token] = token ? TOTAL : 0;
}

/* Gives the contexts from `first` to the end of their half a new table. False if it is empty. */
static bool add_table(Tables *tables, int first, const int *roots, bool symmetric) {
    int64_t weights[N_TOKENS], total = 0, before = 0;
    int n_used = 0, used_before = 0;
    for (int token = 0; token < N_TOKENS; token++) {
        const int root = roots[symmetric ? (token + 1) / 2 : token];
        weights[token] = root ? (3 * root - 2) * (3 * root - 2) * (symmetric && token ? 1 : 2) : 0;
        total += weights[token], n_used += root > 0;
    }
    if (!total) return false;
    /* Each token that occurs gets one slot. The rest go by how much more than that it deserves. */
    int64_t surplus[N_TOKENS], total_surplus = 0;
    for (int token = 0; token < N_TOKENS; token++)
        total_surplus += surplus[token] = max_int64(weights[token] * TOTAL - total, 0);
    uint16_t *starts = tables->starts[tables->n_tables];
    starts[0] = 0;
    for (int token = 0; token < N_TOKENS; token++) {
        before += surplus[token], used_before += weights[token] > 0;
        starts[token + 1] =
            weights[token] ? (uint16_t)(used_before + before * (TOTAL - n_used) / total_surplus)
                           : starts[token];
    }
    for (int context = first; context % ODD_CONTEXTS; context++)
        tables->table_of[context] = (uint8_t)tables->n_tables;
    tables->n_tables++;
    return true;
}

static int root_order(int previous) {
    return max_int32(bit_length(previous) - 2, 0);
}

static int count_for(const Counts *counts, int i, bool symmetric) {
    return symmetric && i ? counts->of[2 * i - 1] + counts->of[2 * i] : counts->of[i];
}

static int length_of(const Counts *counts, bool symmetric) {
    int last = N_TOKENS - 1;
    while (last > 0 && !counts->of[last]) last--;
    return 1 + (symmetric ? (last + 1) / 2 : last);
}

/* The tokens' entropy, and a guess at the table's size, in sixteenths of a bit. */
static int64_t table_cost(const Counts *counts, bool symmetric) {
    const int length = length_of(counts, symmetric);
    int64_t cost = 16 * BITS_PER_TABLE;
    int32_t total = 0;
    for (int i = 0; i < length; i++) {
        const int count = count_for(counts, i, symmetric);
        cost += (count ? 16 * BITS_PER_ROOT : 16) - count_cost(count) +
                (symmetric && i ? 16 * count : 0);
        total += count;
    }
    return cost + count_cost(total);
}

static int64_t least_cost(const Counts *counts) {
    return min_int64(table_cost(counts, true), table_cost(counts, false));
}

static void write_table(BitStream *stream, const Counts *counts, int first, Tables *tables) {
    const bool symmetric = table_cost(counts, true) <= table_cost(counts, false);
    const int length = length_of(counts, symmetric);
    int roots[N_TOKENS] = {0};
    put_bits(stream, symmetric, 1);
    put_golomb(stream, length - 1, 3);
    for (int i = 0; i < length; i++) {
        const int count = count_for(counts, i, symmetric);
        const int previous = i ? roots[max_int32(i - 2 + symmetric, 0)] : 0;
        roots[i] = count ? (int)((sqrt(count) + 3.5) / 3) : 0;
        const int change = roots[i] - previous;
        put_golomb(stream, change > 0 ? 2 * change - 1 : -2 * change, root_order(previous));
    }
    add_table(tables, first, roots, symmetric);
}

static bool read_table(BitStream *stream, int first, Tables *tables) {
    const bool symmetric = get_bits(stream, 1);
    const int length = get_golomb(stream, 3) + 1;
    int roots[N_TOKENS] = {0};
    if (length > (symmetric ? N_MAGNITUDE_TOKENS : N_TOKENS)) return false;
    for (int i = 0; i < length; i++) {
        const int previous = i ? roots[max_int32(i - 2 + symmetric, 0)] : 0;
        const int code = get_golomb(stream, root_order(previous));
        roots[i] = previous + (code % 2 ? (code + 1) / 2 : -code / 2);
        if (roots[i] < 0 || roots[i] > LARGEST_ROOT) return false;
    }
    return add_table(tables, first, roots, symmetric);
}

static bool is_unused(const Counts *counts) {
    int32_t any = 0;
    for (int token = 0; token < N_TOKENS; token++) any |= counts->of[token];
    return !any;
}

/* Each table follows the distance of its first context from the last table's; 0 ends the half. */
static void write_tables(BitStream *stream, const Counts *by_context, int half, Tables *tables) {
    Counts group = {{0}};
    int64_t group_cost = 0;
    int first = half;
    for (int context = half + 1; context < half + ODD_CONTEXTS; context++) {
        const Counts *own = &by_context[context];
        if (is_unused(own)) continue;
        Counts both = group;
        for (int token = 0; token < N_TOKENS; token++) both.of[token] += own->of[token];
        const int64_t own_cost = least_cost(own), both_cost = least_cost(&both);
        if (first != half && both_cost <= group_cost + own_cost) {
            group = both, group_cost = both_cost;
            continue;
        }
        if (first != half) write_table(stream, &group, first, tables);
        put_golomb(stream, context - first, 1);
        group = *own, group_cost = own_cost, first = context;
    }
    if (first != half) write_table(stream, &group, first, tables);
    put_golomb(stream, 0, 1);
}

static bool read_tables(BitStream *stream, int half, Tables *tables) {
    for (int first = half, distance; (distance = get_golomb(stream, 1));) {
        first += distance;
        if (first >= half + ODD_CONTEXTS || !read_table(stream, first, tables)) return false;
    }
    return true;
}
