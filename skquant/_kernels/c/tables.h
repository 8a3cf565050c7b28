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

TEMPLATE void decode_tile(const int32_t *restrict codes, int64_t n,
                          const TableLanes *restrict lanes, const double *restrict shared_table,
                          void *restrict values, int itemsize, double largest) {
    if (shared_table)
        for (int64_t i = 0; i < n; i++)
            put_value(values, itemsize, i,
                      lanes->mean[i] + lanes->scale[i] * shared_table[codes[i]], largest);
    else
        for (int64_t i = 0; i < n; i++)
            put_value(values, itemsize, i,
                      lanes->mean[i] + lanes->scale[i] * lanes->table[i][codes[i]], largest);
}

static bool decode(Matrix codes, Features f, Matrix values) {
    const double *shared_table = f.table_stride ? NULL : f.table;
    TableLanes lanes;
    ALIGNED int32_t tile[TILE];
    FOR_EACH_BAND (band, codes, f.in_rows) {
        prepare_table_lanes(f, band, &lanes);
        FOR_EACH_TILE (at, n, band) {
            uint32_t largest = 0;
            WITH_CODES(codes, at, {
                for (int64_t i = 0; i < n; i++) {
                    tile[i] = (int32_t)code[i];
                    largest = MAX(largest, (uint32_t)code[i]);
                }
            })
            if (largest >= (uint32_t)f.table_length) return false;
            if (values.itemsize == 4)
                decode_tile(tile, n, &lanes, shared_table, (float *)values.data + at, 4,
                            values.largest);
            else
                decode_tile(tile, n, &lanes, shared_table, (double *)values.data + at, 8,
                            values.largest);
        }
    }
    return true;
}
