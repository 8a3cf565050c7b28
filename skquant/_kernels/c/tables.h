/* Encoding by binary search and decoding by look-up, for any codebook. */

typedef struct {
    ALIGNED double mean[TILE], scale[TILE];
    const double *table[TILE];
} TableLanes;

static void prepare_table_lanes(Features f, Band band, TableLanes *lanes) {
    spread(f.mean, band, lanes->mean);
    spread(f.scale, band, lanes->scale);
    for (int i = 0; i < band.n_features; i++)
        lanes->table[i] = f.table + (band.feature + i) * f.table_stride;
    repeat_lanes(lanes->table, sizeof *lanes->table, band);
}

/* A whole tile takes each step together, so that no load waits for another. */
static int encode_search(Matrix x, Features f, int32_t missing_code, Matrix codes) {
    TableLanes lanes;
    double values[TILE], z[TILE];
    int32_t tile[TILE];
    int seen = 0;
    FOR_EACH_BAND (band, x, f.in_rows) {
        prepare_table_lanes(f, band, &lanes);
        FOR_EACH_TILE (at, n, band) {
            load_values(x, at, n, values);
            for (int64_t i = 0; i < n; i++) {
                z[i] = standardise(values[i], lanes.mean[i], lanes.scale[i]);
                tile[i] = 0;
            }
            for (int32_t cells = f.table_length + 1; cells > 1; cells -= cells / 2) {
                int32_t half = cells / 2;
                for (int64_t i = 0; i < n; i++)
                    tile[i] += half & -(z[i] >= lanes.table[i][tile[i] + half - 1]);
            }
            for (int64_t i = 0; i < n; i++) {
                bool missing = values[i] != values[i];
                tile[i] = missing ? missing_code : tile[i];
                seen |= missing * SAW_NAN | (fabs(values[i]) > DBL_MAX) * SAW_INFINITY;
            }
            WITH_CODES(codes, at, {
                for (int64_t i = 0; i < n; i++) code[i] = tile[i];
            })
        }
    }
    return seen;
}

enum { BATCH = 8 };

TEMPLATE uint32_t index_at(const void *codes, int code_size, int64_t i) {
    if (code_size == 1) return ((const uint8_t *)codes)[i];
    return code_size == 2 ? ((const uint16_t *)codes)[i] : ((const uint32_t *)codes)[i];
}

/* With the look-ups in a loop of their own, compilers load levels straight into a vector. */
TEMPLATE void decode_batch(const void *restrict codes, int code_size, int64_t first, int count,
                           const TableLanes *restrict lanes, const double *restrict shared_table,
                           void *restrict values, int itemsize, double largest) {
    double levels[BATCH];
    for (int k = 0; k < count; k++) {
        const double *table = shared_table ? shared_table : lanes->table[first + k];
        levels[k] = table[index_at(codes, code_size, first + k)];
    }
    NO_UNROLL
    for (int k = 0; k < count; k++) {
        int64_t i = first + k;
        put_value(values, itemsize, i, lanes->mean[i] + lanes->scale[i] * levels[k], largest);
    }
}

/* A shared table has its own loop, which loads no table pointers. The lanes serve any table. */
TEMPLATE void decode_tile(const void *codes, int code_size, int64_t n, const TableLanes *lanes,
                          const double *shared_table, void *values, int itemsize, double largest) {
    int64_t i = 0;
    if (shared_table)
        for (; i + BATCH <= n; i += BATCH)
            decode_batch(codes, code_size, i, BATCH, lanes, shared_table, values, itemsize,
                         largest);
    for (; i + BATCH <= n; i += BATCH)
        decode_batch(codes, code_size, i, BATCH, lanes, NULL, values, itemsize, largest);
    for (; i < n; i++) decode_batch(codes, code_size, i, 1, lanes, NULL, values, itemsize, largest);
}

static bool decode(Matrix codes, Features f, Matrix values) {
    const double *shared_table = f.table_stride ? NULL : f.table;
    TableLanes lanes;
    FOR_EACH_BAND (band, codes, f.in_rows) {
        prepare_table_lanes(f, band, &lanes);
        FOR_EACH_TILE (at, n, band) {
            WITH_CODES(codes, at, {
                Code largest = 0;
                for (int64_t i = 0; i < n; i++) largest = MAX(largest, code[i]);
                if (largest >= (uint32_t)f.table_length) return false;
                if (values.itemsize == 4)
                    decode_tile(code, sizeof *code, n, &lanes, shared_table,
                                (float *)values.data + at, 4, values.largest);
                else
                    decode_tile(code, sizeof *code, n, &lanes, shared_table,
                                (double *)values.data + at, 8, values.largest);
            })
        }
    }
    return true;
}
