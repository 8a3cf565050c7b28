/* Encoding by spline. A float32 estimate settles each lane unless it lands within the
 * guide's margin of a cell boundary; those few are redone by the coding rule. */

typedef struct {
    double mean[TILE], inverse[TILE];
    /* For float32 input. The mean is split in two, so that a large one costs no accuracy. */
    float mean_high[TILE], mean_low[TILE], inverse32[TILE];
} SplineLanes;

/* An inverse of NaN sends a feature to the coding rule. That is for the features whose
 * parameters are too extreme for z to keep the relative error that the margin assumes. */
static void prepare_spline_lanes(Features f, Band band, int itemsize, SplineLanes *lanes) {
    for (int i = 0; i < band.n_features; i++) {
        double mean = f.mean[band.feature + i], inverse = 1 / f.scale[band.feature + i];
        float high = (float)mean, low = (float)(mean - high), inverse32 = (float)inverse;
        bool split = fabs(mean - high - low) <= 0x1p-24 * fabsf(low);
        bool normal32 = inverse32 >= FLT_MIN && inverse32 <= FLT_MAX;
        lanes->mean[i] = mean;
        lanes->inverse[i] = inverse >= DBL_MIN && inverse <= DBL_MAX ? inverse : NAN;
        lanes->mean_high[i] = split ? high : NAN;
        lanes->mean_low[i] = low;
        lanes->inverse32[i] = normal32 ? inverse32 : NAN;
    }
    if (itemsize == 4) {
        repeat_lanes(lanes->mean_high, sizeof(float), band);
        repeat_lanes(lanes->mean_low, sizeof(float), band);
        repeat_lanes(lanes->inverse32, sizeof(float), band);
    } else {
        repeat_lanes(lanes->mean, sizeof(double), band);
        repeat_lanes(lanes->inverse, sizeof(double), band);
    }
}

/* Writes each code, or the complement of a guess. Returns whether there is any guess. */
TEMPLATE bool estimate_codes(const void *restrict x, int itemsize, int64_t n,
                             const SplineLanes *restrict lanes, const Guide *restrict guide,
                             int n_pieces, float middle, int32_t *restrict codes) {
    const Guide g = *guide;
    const float below = middle - g.margin, above = middle + g.margin, top = middle - 0.5f;
    int32_t signs = 0;
    for (int64_t i = 0; i < n; i++) {
        float z;
        bool at_mean; /* exact zeros lie on a boundary, and must not all be redone */
        if (itemsize == 4) {
            float from_high = ((const float *)x)[i] - lanes->mean_high[i];
            at_mean = from_high == lanes->mean_low[i];
            z = (from_high - lanes->mean_low[i]) * lanes->inverse32[i];
        } else {
            double from_mean = ((const double *)x)[i] - lanes->mean[i];
            at_mean = from_mean == 0;
            z = (float)(from_mean * lanes->inverse[i]);
        }
        float a = fabsf(z), u = 0;
        for (int k = 0; k < n_pieces; k++) { /* eq. 1 */
            Piece piece = g.pieces[k];
            float h = MULTIPLY_ADD(MULTIPLY_ADD(piece.q, a, piece.p), a, piece.r);
            u = k == 0 || a >= piece.start ? h : u;
        }
        u = (a < g.limit ? u : top) * copysignf(1, z);
        int32_t low = (int32_t)(u + below), high = (int32_t)(u + above);
        int32_t sure = (low == high) & (a <= FLT_MAX);
        int32_t code = at_mean ? g.centre_code : high ^ (sure - 1);
        codes[i] = code;
        signs |= code;
    }
    return signs < 0;
}

/* Unrolls the pieces. Those past n_pieces start at infinity, and are never chosen. */
TEMPLATE bool estimate_codes_unrolled(const void *x, int itemsize, int64_t n,
                                      const SplineLanes *lanes, const Guide *guide,
                                      float middle, int32_t *codes) {
#define TRY(count) \
    if (guide->n_pieces <= count) \
        return estimate_codes(x, itemsize, n, lanes, guide, count, middle, codes);
    TRY(2) TRY(3) TRY(4) TRY(6) TRY(8) TRY(12)
#undef TRY
    return estimate_codes(x, itemsize, n, lanes, guide, MAX_PIECES, middle, codes);
}

/* The coding rule, by a short walk from a guess. NaN takes the code after the last. */
static int32_t settle(double x, Features f, int64_t feature, const Guide *guide, int32_t guess,
                      int *seen) {
    if (isnan(x)) return *seen |= SAW_NAN, f.table_length + 1;
    if (isinf(x)) *seen |= SAW_INFINITY;
    double z = guide->raw_thresholds ? x : standardise(x, f.mean[feature], f.scale[feature]);
    int32_t code = MIN(guess, f.table_length);
    while (code > 0 && z < f.table[code - 1]) code--;
    while (code < f.table_length && z >= f.table[code]) code++;
    return code;
}

static int encode_spline(Matrix x, Features f, const Guide *guide, Matrix codes) {
    enum { RUN = 32 }; /* guesses are rare, so they are sought a run at a time */
    SplineLanes lanes;
    int32_t tile[TILE] = {0};
    const float middle = 0.5f * (f.table_length + 1);
    int seen = 0;
    FOR_EACH_BAND(band, x, f.in_rows) {
        prepare_spline_lanes(f, band, x.itemsize, &lanes);
        FOR_EACH_TILE(at, n, band) {
            const char *values = (const char *)x.data + at * x.itemsize;
            bool guessed = x.itemsize == 4
                ? estimate_codes_unrolled(values, 4, n, &lanes, guide, middle, tile)
                : estimate_codes_unrolled(values, 8, n, &lanes, guide, middle, tile);
            for (int run = 0; guessed && run < n; run += RUN) {
                int32_t signs = 0;
                for (int i = 0; i < RUN; i++) signs |= tile[run + i];
                for (int i = run; signs < 0 && i < MIN(n, run + RUN); i++)
                    if (tile[i] < 0)
                        tile[i] = settle(value_at(values, x.itemsize, i), f,
                                         band.feature + i % band.n_features, guide, ~tile[i], &seen);
            }
            store_codes(tile, n, codes, at);
        }
    }
    return seen;
}
