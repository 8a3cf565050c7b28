/* Chooses a plane's tables from the counts of its symbols. A table costs bytes, so neighbouring
 * contexts share one unless two would pay for themselves; noise and small planes get just one.
 * The contexts are merged greedily, in one pass from the smallest forecast up. */
#pragma once

#include "../format/rans/rans.h"
#include "tuning.h"

/* How often each token occurs in a context. It is padded, so that a symbol indexes an array of
 * them as if it were flat. */
typedef struct {
    int32_t of[SYMBOLS_PER_CONTEXT];
} TokenCounts;

/* Sizes in this file count sixteenths of a bit. */
enum { SIXTEENTHS = 16 };

/* Returns n log2(n) in sixteenths. Entropies are small differences between these, so `rough_log2`
 * would not do. It uses log2(m) = 2 / ln(2) * atanh((m - 1) / (m + 1)), by its series. No count
 * exceeds MAX_TILE_SIZE, so floats hold it exactly, and sizes fit into 32 bits. */
TEMPLATE int32_t n_log_n(int32_t n) {
    const uint32_t bits = bits_of((float)max_int32(n, 1));
    const int32_t exponent = (int32_t)(bits >> 23) - 127;
    const double mantissa = float_of(bits - ((uint32_t)exponent << 23));
    const double z = (mantissa - 1) / (mantissa + 1), square = z * z;
    const double atanh =
        z * (1 + square * (1 / 3. + square * (1 / 5. + square * (1 / 7. + square / 9))));
    return (int32_t)((double)SIXTEENTHS * n * (exponent + 2.8853900817779268 * atanh));
}

static bool is_unused(const TokenCounts *counts) {
    int32_t any = 0;
    for (int token = 0; token < N_TOKENS; token++) any |= counts->of[token];
    return !any;
}

/* The count that each root of a table stands for. */
typedef struct {
    bool symmetric;
    int length;                      /* enough to reach the last token that occurs */
    int32_t of[SYMBOLS_PER_CONTEXT]; /* with zeros up to a whole number of vectors */
} RootCounts;

static int last_token(const TokenCounts *counts) {
    int32_t last = 0;
    for (int token = 0; token < N_TOKENS; token++)
        last = max_int32(last, token & -(counts->of[token] > 0));
    return last;
}

static void count_by_root(const TokenCounts *restrict counts, int last, bool symmetric,
                          RootCounts *restrict roots) {
    roots->symmetric = symmetric, roots->length = 1 + (symmetric ? bucket_of(last) : last);
    roots->of[0] = counts->of[0];
    for (int i = 1; i < roots->length; i++)
        roots->of[i] = symmetric ? counts->of[2 * i - 1] + counts->of[2 * i] : counts->of[i];
    memset(roots->of + roots->length, 0, VECTOR * sizeof *roots->of);
}

/* Estimates the size of a table together with the tokens that it codes. The tokens take their
 * entropy, total log2(total) - sum of count log2(count), and under a symmetric table a bit for
 * each sign. A root of 0 takes about one bit. */
static int32_t coded_size(const RootCounts *roots) {
    int32_t n_used = 0, count_terms = 0, total = 0;
    for (int i = 0; i < whole_vectors(roots->length + VECTOR - 1); i++)
        n_used += roots->of[i] > 0, count_terms += n_log_n(roots->of[i]), total += roots->of[i];
    const int32_t signs = roots->symmetric ? total - roots->of[0] : 0;
    const int32_t bits = BITS_PER_ROOT * n_used + (roots->length - n_used) + signs;
    return SIXTEENTHS * bits + n_log_n(total) - count_terms;
}

/* Returns the size under the better kind of table, and says whether that is the symmetric one. */
static int32_t least_coded_size(const TokenCounts *counts, bool *symmetric) {
    const int last = last_token(counts);
    int32_t sizes[2];
    for (int kind = 0; kind < 2; kind++) {
        RootCounts roots;
        count_by_root(counts, last, kind, &roots);
        sizes[kind] = coded_size(&roots);
    }
    *symmetric = sizes[true] <= sizes[false];
    return sizes[*symmetric];
}

/* A run of contexts that share a table. */
typedef struct {
    int first_context;
    TokenCounts counts;
    int32_t size;
    bool symmetric;
} SharedTable;

/* Fits a table to the counts, writes it, and adds it to `tables` as the decoder will. */
static void emit_table(BitStream *stream, const SharedTable *shared, int last_context,
                       Tables *tables) {
    RootCounts counts;
    count_by_root(&shared->counts, last_token(&shared->counts), shared->symmetric, &counts);
    StoredTable table = {shared->first_context, counts.symmetric, counts.length};
    for (int i = 0; i < table.length; i++) table.roots[i] = root_of(counts.of[i]);
    write_table(stream, &table, last_context);
    add_table(tables, &table);
}

/* Chooses and writes the tables of the set of contexts that starts at `set`. */
static void emit_table_set(BitStream *stream, const TokenCounts *by_context, int set,
                           Tables *tables) {
    SharedTable open = {set}; /* None is open while its first context is `set`. */
    int last_written = set;
    for (int context = set + 1; context < set + ODD_CONTEXTS; context++) {
        if (is_unused(&by_context[context])) continue;
        SharedTable alone = {context, by_context[context]};
        alone.size = least_coded_size(&alone.counts, &alone.symmetric);
        if (open.first_context != set) {
            SharedTable merged = open;
            for (int token = 0; token < N_TOKENS; token++)
                merged.counts.of[token] += alone.counts.of[token];
            merged.size = least_coded_size(&merged.counts, &merged.symmetric);
            if (merged.size <= open.size + alone.size) {
                open = merged;
                continue;
            }
            emit_table(stream, &open, last_written, tables);
            last_written = open.first_context;
        }
        open = alone;
    }
    if (open.first_context != set) emit_table(stream, &open, last_written, tables);
    end_table_set(stream);
}

/* Chooses and writes all of a plane's tables, and fills in `tables`. */
static void emit_tables(BitStream *stream, const TokenCounts *by_context, Tables *tables) {
    start_tables(tables);
    emit_table_set(stream, by_context, 0, tables);
    emit_table_set(stream, by_context, ODD_CONTEXTS, tables);
}
