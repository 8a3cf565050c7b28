/* The tables of token frequencies that a plane carries. Stored tables cost bytes that adaptive
 * ones would not, but they let many cells be decoded at once. Two things keep them small. A run of
 * contexts may share one table. And a count n, which is uncertain by sqrt(n) anyway, is stored only
 * as a root r, which stands for (3 r - 2)^2.
 *
 *     each of the two sets of contexts:  | gap | table | gap | table | ... | 0 |
 *     a table:                           | symmetric | length - 1 | root | root | ... |
 *
 * A gap leads from the last table's first context to this one's. A symmetric table has a root for
 * each bucket, and any other for each token. `symmetric` is a bit; the rest are Golomb codes. */
#pragma once

#include "bit_stream.h"
#include "context_model.h"
#include "tokens.h"

/* The frequencies in a table add up to N_SLOTS. */
enum { SLOT_BITS = 12, N_SLOTS = 1 << SLOT_BITS, MAX_ROOT = 1023 };
enum { GAP_ORDER = 1, LENGTH_ORDER = 3 }; /* of their Golomb codes */

/* A table as the stream has it. */
typedef struct {
    int first_context;
    bool symmetric;
    int length;
    int roots[N_TOKENS]; /* 0 from `length` on */
} StoredTable;

/* The tables as rANS uses them: token t has the slots from `starts[t]` up to `starts[t + 1]`. */
typedef struct {
    int n_tables;
    uint8_t table_of[N_CONTEXTS];
    uint16_t starts[N_CONTEXTS][N_TOKENS + 1];
} Tables;

/* Gives every context table 0, in which token 0 has all the slots and so costs no bits. The
 * context of holes keeps that table. */
static void start_tables(Tables *tables) {
    memset(tables->table_of, 0, sizeof tables->table_of);
    tables->n_tables = 1;
    for (int token = 0; token <= N_TOKENS; token++) tables->starts[0][token] = token ? N_SLOTS : 0;
}

/* Returns the root that stands for a count, by the rule that the encoder uses. */
static inline int root_of(int count) {
    return count ? (int)((sqrt(count) + 3.5) / 3) : 0; /* (sqrt(count) + 2) / 3, rounded */
}

/* Returns twice the count that a token's root stands for. A symmetric root counts both signs. */
static int token_weight(const StoredTable *table, int token) {
    const int root = table->roots[table->symmetric ? bucket_of(token) : token];
    return root ? (3 * root - 2) * (3 * root - 2) * (table->symmetric && token ? 1 : 2) : 0;
}

/* Shares out the slots, and gives the table to the contexts from its first to the end of their
 * set. Returns false if it has no token. */
static bool add_table(Tables *tables, const StoredTable *table) {
    const int n_tokens = table->symmetric ? 2 * table->length - 1 : table->length;
    int64_t weights[N_TOKENS], total = 0;
    int n_used = 0;
    for (int token = 0; token < n_tokens; token++) {
        total += weights[token] = token_weight(table, token);
        n_used += weights[token] > 0;
    }
    if (!total) return false;
    /* Each token that occurs gets one slot. The rest go by how much more than that it deserves. */
    int64_t surplus[N_TOKENS], total_surplus = 0, surplus_so_far = 0;
    for (int token = 0; token < n_tokens; token++)
        total_surplus += surplus[token] = max_int64(weights[token] * N_SLOTS - total, 0);
    uint16_t *starts = tables->starts[tables->n_tables];
    starts[0] = 0;
    for (int token = 0, used_so_far = 0; token < n_tokens; token++) {
        surplus_so_far += surplus[token], used_so_far += weights[token] > 0;
        starts[token + 1] =
            (uint16_t)(used_so_far + surplus_so_far * (N_SLOTS - n_used) / total_surplus);
    }
    for (int token = n_tokens; token < N_TOKENS; token++) starts[token + 1] = N_SLOTS;
    for (int context = table->first_context; context % ODD_CONTEXTS; context++)
        tables->table_of[context] = (uint8_t)tables->n_tables;
    tables->n_tables++;
    return true;
}

/* Root `i` is stored as its change from this one: the last root of the same sign. */
static int previous_root(const StoredTable *table, int i) {
    return i ? table->roots[max_int32(i - (table->symmetric ? 1 : 2), 0)] : 0;
}

/* Large roots change by more, so their changes get a Golomb code of higher order. */
static int change_order(int previous) {
    return max_int32(bit_length(previous) - 2, 0);
}

/* Writes a table with its gap. `last_context` is the first context of the table before it, or
 * the start of the set. */
static inline void write_table(BitStream *stream, const StoredTable *table, int last_context) {
    put_golomb(stream, table->first_context - last_context, GAP_ORDER);
    put_bits(stream, table->symmetric, 1);
    put_golomb(stream, table->length - 1, LENGTH_ORDER);
    for (int i = 0; i < table->length; i++) {
        const int previous = previous_root(table, i), change = table->roots[i] - previous;
        put_golomb(stream, change > 0 ? 2 * change - 1 : -2 * change, change_order(previous));
    }
}

static inline void end_table_set(BitStream *stream) {
    put_golomb(stream, 0, GAP_ORDER);
}

/* Reads what follows a gap into a table of zeros. Returns whether it is valid. */
static bool read_table(BitStream *stream, StoredTable *table) {
    table->symmetric = get_bits(stream, 1);
    table->length = get_golomb(stream, LENGTH_ORDER) + 1;
    if (table->length > (table->symmetric ? N_BUCKETS : N_TOKENS)) return false;
    for (int i = 0; i < table->length; i++) {
        const int previous = previous_root(table, i);
        const int code = get_golomb(stream, change_order(previous));
        table->roots[i] = previous + (code % 2 ? (code + 1) / 2 : -code / 2);
        if (table->roots[i] < 0 || table->roots[i] > MAX_ROOT) return false;
    }
    return true;
}

/* Reads and adds the tables of both sets. Returns whether they are valid. */
static bool read_tables(BitStream *stream, Tables *tables) {
    for (int set = 0; set < N_CONTEXTS; set += ODD_CONTEXTS) {
        for (int context = set, gap; (gap = get_golomb(stream, GAP_ORDER));) {
            StoredTable table = {.first_context = context += gap};
            if (context >= set + ODD_CONTEXTS) return false;
            if (!read_table(stream, &table) || !add_table(tables, &table)) return false;
        }
    }
    return true;
}
