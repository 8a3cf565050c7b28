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
 * would not do. It uses log2(m) = 2 / ln(2) * atanh((m - 1) / (m + 1)), by its series. */
static int64_t n_log_n(int32_t n) {
    if (n < 2) return 0;
    const int exponent = (int)(bits_of((float)n) >> 23) - 127;
    const double mantissa = (double)n / (1 << exponent), z = (mantissa - 1) / (mantissa + 1);
    const double square = z * z;
    const double atanh =
        z * (1 + square * (1 / 3. + square * (1 / 5. + square * (1 / 7. + square / 9))));
    return (int64_t)((double)SIXTEENTHS * n * (exponent + 2.8853900817779268 * atanh));
}

static bool is_unused(const TokenCounts *counts) {
    int32_t any = 0;
    for (int token = 0; token < N_TOKENS; token++) any |= counts->of[token];
    return !any;
}

/* Returns the count that root `i` of a table stands for. */
static int count_for_root(const TokenCounts *counts, int i, bool symmetric) {
    return symmetric && i ? counts->of[2 * i - 1] + counts->of[2 * i] : counts->of[i];
}

/* Returns how many roots a table needs, to reach the last token that occurs. */
static int table_length(const TokenCounts *counts, bool symmetric) {
    int last = N_TOKENS - 1;
    while (last > 0 && !counts->of[last]) last--;
    return 1 + (symmetric ? bucket_of(last) : last);
}

/* Estimates the size of a table together with the tokens that it codes. The tokens take their
 * entropy, total log2(total) - sum of count log2(count), and under a symmetric table a bit for
 * each sign. A root of 0 takes about one bit. */
static int64_t coded_size(const TokenCounts *counts, bool symmetric) {
    const int length = table_length(counts, symmetric);
    int64_t bits = 0, count_terms = 0;
    int32_t total = 0;
    for (int i = 0; i < length; i++) {
        const int count = count_for_root(counts, i, symmetric);
        bits += (count ? BITS_PER_ROOT : 1) + (symmetric && i ? count : 0);
        count_terms += n_log_n(count);
        total += count;
    }
    return SIXTEENTHS * bits + n_log_n(total) - count_terms;
}

static int64_t least_coded_size(const TokenCounts *counts) {
    return min_int64(coded_size(counts, true), coded_size(counts, false));
}

/* Fits a table to the counts, writes it, and adds it to `tables` as the decoder will. */
static void emit_table(BitStream *stream, const TokenCounts *counts, int first_context,
                       int last_context, Tables *tables) {
    StoredTable table = {.first_context = first_context};
    table.symmetric = coded_size(counts, true) <= coded_size(counts, false);
    table.length = table_length(counts, table.symmetric);
    for (int i = 0; i < table.length; i++)
        table.roots[i] = root_of(count_for_root(counts, i, table.symmetric));
    write_table(stream, &table, last_context);
    add_table(tables, &table);
}

/* Chooses and writes the tables of the set of contexts that starts at `set`. */
static void emit_table_set(BitStream *stream, const TokenCounts *by_context, int set,
                           Tables *tables) {
    /* The open table serves the contexts from `first` on, and none is open while that is `set`. */
    TokenCounts open = {{0}};
    int64_t open_size = 0;
    int first = set, last_written = set;
    for (int context = set + 1; context < set + ODD_CONTEXTS; context++) {
        const TokenCounts *counts = &by_context[context];
        if (is_unused(counts)) continue;
        const int64_t size_alone = least_coded_size(counts);
        if (first != set) {
            TokenCounts merged = open;
            for (int token = 0; token < N_TOKENS; token++) merged.of[token] += counts->of[token];
            const int64_t merged_size = least_coded_size(&merged);
            if (merged_size <= open_size + size_alone) {
                open = merged, open_size = merged_size;
                continue;
            }
            emit_table(stream, &open, first, last_written, tables);
            last_written = first;
        }
        open = *counts, open_size = size_alone, first = context;
    }
    if (first != set) emit_table(stream, &open, first, last_written, tables);
    end_table_set(stream);
}

/* Chooses and writes all of a plane's tables, and fills in `tables`. */
static void emit_tables(BitStream *stream, const TokenCounts *by_context, Tables *tables) {
    start_tables(tables);
    emit_table_set(stream, by_context, 0, tables);
    emit_table_set(stream, by_context, ODD_CONTEXTS, tables);
}
