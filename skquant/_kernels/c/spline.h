/* Encoding by spline. A float32 estimate settles each lane unless it lands within the
 * guide's margin of a cell boundary; those few are redone by the coding rule. */

typedef struct {
    ALIGNED double mean[TILE], inverse[TILE];
    /* For float32 input. The mean is split in two, so that a large one costs no accuracy. */
    float mean_high[TILE], mean_low[TILE], inverse32[TILE];
} SplineLanes;

/* NaN sends a feature to the coding rule. That is for the features whose parameters are
 * too extreme for z to keep the relative error that the margin assumes. */
static void prepare_spline_lanes(Features f, Band band, int itemsize, SplineLanes *lanes) {
    for (int i = 0; i < band.n_features; i++) {
        double mean = f.mean[band.feature + i], scale = f.scale[band.feature + i];
        double inverse = 1 / scale, largest = itemsize == 4 ? FLT_MAX : DBL_MAX;
        inverse = inverse * largest >= 4 && inverse <= largest ? inverse : NAN;
        lanes->mean[i] = mean;
        lanes->inverse[i] = scale == 0 ? 0 : inverse;
        float high = (float)mean, low = (float)(mean - high);
        lanes->mean_high[i] = fabs(mean - high - low) <= 0x1p-24 * fabsf(low) ? high : NAN;
        lanes->mean_low[i] = low;
        lanes->inverse32[i] = (float)lanes->inverse[i];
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

/* Eq. 1, written so that no lane has to choose its segment. */
TEMPLATE float spline_at(float a, const Term *terms, int n_terms, bool may_fuse) {
    float u = 0;
    for (int k = 0; k < n_terms; k++) {
        float m = MIN(a, terms[k].end), p = terms[k].p, q = terms[k].q;
        float slope = may_fuse ? MULTIPLY_ADD(q, m, p) : q * m + p;
        u = k == 0 ? slope * m : may_fuse ? MULTIPLY_ADD(slope, m, u) : slope * m + u;
    }
    return u;
}

/* Adding a power of two to a position among the codes turns the float's mantissa into a
 * fixed-point number: the code, then a fraction. The margin is added too, so a position
 * on either side of a boundary shows as a small fraction. */
typedef struct {
    float offset;
    int fraction_bits;
    uint32_t code_mask, fraction_mask, doubtful_below;
} FixedPoint;

static FixedPoint fixed_point(int32_t n_levels, float margin) {
    int code_bits = 1;
    while (1 << code_bits < n_levels) code_bits++;
    int fraction_bits = 23 - code_bits;
    float unit = (float)(1 << fraction_bits), steps = ceilf(margin * unit + 0.5f);
    return (FixedPoint){(1 << code_bits) + 0.5f * n_levels + steps / unit, fraction_bits,
                        (1u << code_bits) - 1, (1u << fraction_bits) - 1, 2 * (uint32_t)steps};
}

typedef struct {
    ALIGNED uint32_t position[TILE];
    float magnitude[TILE];
} Estimates;

TEMPLATE bool is_doubtful(uint32_t position, float magnitude, FixedPoint fixed) {
    return ((position & fixed.fraction_mask) < fixed.doubtful_below) | !(magnitude <= FLT_MAX);
}

/* Returns whether any lane is doubtful. */
TEMPLATE bool estimate(const void *restrict x, int itemsize, int64_t n,
                       const SplineLanes *restrict lanes, const Term *restrict terms, int n_terms,
                       FixedPoint fixed, Estimates *restrict out) {
    int32_t nearest = INT32_MAX, largest = 0;
    for (int64_t i = 0; i < n; i++) {
        float z;
        bool at_mean; /* exact zeros lie on a boundary, and must not all be redone */
        if (itemsize == 4) {
            float from_mean = ((const float *)x)[i] - lanes->mean_high[i] - lanes->mean_low[i];
            at_mean = from_mean == 0;
            z = from_mean * lanes->inverse32[i];
        } else {
            double from_mean = ((const double *)x)[i] - lanes->mean[i];
            at_mean = from_mean == 0;
            z = (float)(from_mean * lanes->inverse[i]);
        }
        float a = fabsf(z), u = spline_at(a, terms, n_terms, true) * copysignf(1, z);
        uint32_t position = bits_of(u + fixed.offset) | (-(uint32_t)at_mean & fixed.fraction_mask);
        out->position[i] = position;
        out->magnitude[i] = a;
        nearest = MIN(nearest, (int32_t)(position & fixed.fraction_mask));
        largest = MAX(largest, (int32_t)bits_of(a));
    }
    return (uint32_t)nearest < fixed.doubtful_below || (uint32_t)largest > bits_of(FLT_MAX);
}

/* Unrolls the terms. Those past the guide's own are zero. */
TEMPLATE bool estimate_unrolled(const void *x, int itemsize, int64_t n, const SplineLanes *lanes,
                                const Guide *guide, FixedPoint fixed, Estimates *out) {
#define TRY(count) \
    if (guide->n_terms <= count) return estimate(x, itemsize, n, lanes, guide->terms, count, fixed, out);
    TRY(2) TRY(3) TRY(4) TRY(5) TRY(7) TRY(11)
#undef TRY
    return estimate(x, itemsize, n, lanes, guide->terms, MAX_TERMS, fixed, out);
}

/* The coding rule, for a code known to lie from `low` to `high`. NaN takes the code
 * after the last. */
static int32_t settle(double x, Features f, int64_t feature, bool raw_thresholds, int32_t low,
                      int32_t high, int *seen) {
    if (isnan(x)) return *seen |= SAW_NAN, f.table_length + 1;
    if (isinf(x)) *seen |= SAW_INFINITY;
    double z = raw_thresholds ? x : standardise(x, f.mean[feature], f.scale[feature]);
    for (int32_t cells = high - low + 1; cells > 1; cells -= cells / 2)
        low += cells / 2 & -(z >= f.table[low + cells / 2 - 1]);
    return low;
}

static int encode_spline(Matrix x, Features f, const Guide *guide, Matrix codes) {
    const FixedPoint fixed = fixed_point(f.table_length + 1, guide->margin);
    SplineLanes lanes;
    Estimates tile;
    ALIGNED char doubtful[TILE];
    int seen = 0;
    FOR_EACH_BAND(band, x, f.in_rows) {
        prepare_spline_lanes(f, band, x.itemsize, &lanes);
        FOR_EACH_TILE(at, n, band) {
            const char *values = (const char *)x.data + at * x.itemsize;
            bool any_doubtful = x.itemsize == 4
                ? estimate_unrolled(values, 4, n, &lanes, guide, fixed, &tile)
                : estimate_unrolled(values, 8, n, &lanes, guide, fixed, &tile);
            WITH_CODES(codes, at, for (int64_t i = 0; i < n; i++)
                code[i] = tile.position[i] >> fixed.fraction_bits & fixed.code_mask)
            if (!any_doubtful) continue;

            for (int64_t i = 0; i < n; i++)
                doubtful[i] = is_doubtful(tile.position[i], tile.magnitude[i], fixed);
            for (char *next = doubtful; (next = memchr(next, 1, doubtful + n - next)); next++) {
                int i = (int)(next - doubtful);
                int32_t low = 0, high = f.table_length;
                if (tile.magnitude[i] <= FLT_MAX) {
                    high = MIN(high, (int32_t)(tile.position[i] >> fixed.fraction_bits & fixed.code_mask));
                    low = MAX(0, high - 1);
                }
                int32_t settled = settle(value_at(values, x.itemsize, i), f, band.feature + i % band.n_features,
                                         guide->raw_thresholds, low, high, &seen);
                WITH_CODES(codes, at, code[i] = settled)
            }
        }
    }
    return seen;
}
