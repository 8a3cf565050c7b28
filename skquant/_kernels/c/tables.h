/* Encoding by binary search and decoding by look-up, for any codebook. */

typedef struct {
    double mean[TILE], scale[TILE];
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
    FOR_EACH_BAND(band, x, f.in_rows) {
        prepare_table_lanes(f, band, &lanes);
        FOR_EACH_TILE(at, n, band) {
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
            store_codes(tile, n, codes, at);
        }
    }
    return seen;
}

static bool decode(Matrix codes, Features f, Matrix values) {
    TableLanes lanes;
    double levels[TILE];
    FOR_EACH_BAND(band, codes, f.in_rows) {
        prepare_table_lanes(f, band, &lanes);
        FOR_EACH_TILE(at, n, band) {
            uint32_t largest = 0;
            FOR_EACH_CODE(codes, at, n, largest = MAX(largest, *code))
            if (largest >= (uint32_t)f.table_length) return false;
            FOR_EACH_CODE(codes, at, n, levels[i] = lanes.table[i][*code])
            for (int64_t i = 0; i < n; i++)
                put_value(values.data, values.itemsize, at + i,
                          lanes.mean[i] + lanes.scale[i] * levels[i]);
        }
    }
    return true;
}
