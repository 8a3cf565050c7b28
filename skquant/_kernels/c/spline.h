/* Encoding by spline. A float32 estimate settles each lane unless it lands within the
 * guide's margin of a cell boundary; those few are redone by the coding rule. */

typedef struct {
    ALIGNED double mean[TILE], inverse[TILE];
    /* For float32 input. What rounding takes from the mean returns as a correction to z, so
     * that a large mean costs no accuracy. */
    float mean32[TILE], inverse32[TILE], correction32[TILE];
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
        float rounded = (float)mean;
        double lost = rounded - mean, correction = lost * lanes->inverse[i];
        bool underflows = lost != 0 && scale != 0 && fabs(correction) < FLT_MIN;
        lanes->mean32[i] = rounded;
        lanes->inverse32[i] = (float)lanes->inverse[i];
        lanes->correction32[i] = underflows ? NAN : (float)correction;
    }
    if (itemsize == 4) {
        repeat_lanes(lanes->mean32, sizeof(float), band);
        repeat_lanes(lanes->inverse32, sizeof(float), band);
        repeat_lanes(lanes->correction32, sizeof(float), band);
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
    int32_t code_mask, fraction_mask, doubtful_below;
} FixedPoint;

static FixedPoint fixed_point(int32_t n_levels, float margin) {
    int code_bits = 1;
    while (1 << code_bits < n_levels) code_bits++;
    int fraction_bits = 23 - code_bits;
    float unit = (float)(1 << fraction_bits), steps = ceilf(margin * unit + 0.5f);
    return (FixedPoint){(1 << code_bits) + 0.5f * n_levels + steps / unit, fraction_bits,
                        (1 << code_bits) - 1, (1 << fraction_bits) - 1, 2 * (int32_t)steps};
}

TEMPLATE int32_t code_at(uint32_t position, FixedPoint fixed) {
    return position >> fixed.fraction_bits & fixed.code_mask;
}

TEMPLATE float estimate_z(const void *x, int itemsize, const SplineLanes *lanes, int64_t i) {
    if (itemsize == 8)
        return (float)((((const double *)x)[i] - lanes->mean[i]) * lanes->inverse[i]);
    float from_mean = ((const float *)x)[i] - lanes->mean32[i];
    return MULTIPLY_ADD(from_mean, lanes->inverse32[i], lanes->correction32[i]);
}

/* Returns whether any lane is near a boundary or not finite. */
TEMPLATE bool estimate(const void *restrict x, int itemsize, int64_t n,
                       const SplineLanes *restrict lanes, const Term *restrict terms, int n_terms,
                       FixedPoint fixed, uint32_t *restrict positions) {
    int32_t nearest = INT32_MAX, largest = 0;
    for (int64_t i = 0; i < n; i++) {
        float z = estimate_z(x, itemsize, lanes, i), a = fabsf(z);
        positions[i] = bits_of(spline_at(a, terms, n_terms, true) * copysignf(1, z) + fixed.offset);
        nearest = MIN(nearest, (int32_t)(positions[i] & fixed.fraction_mask));
        largest = MAX(largest, (int32_t)bits_of(a));
    }
    return nearest < fixed.doubtful_below || (uint32_t)largest > bits_of(FLT_MAX);
}

/* Unrolls the terms. Those past the guide's own are zero. */
TEMPLATE bool estimate_unrolled(const void *x, int itemsize, int64_t n, const SplineLanes *lanes,
                                const Guide *guide, FixedPoint fixed, uint32_t *out) {
    const Term *terms = guide->terms;
    if (guide->n_terms <= 2) return estimate(x, itemsize, n, lanes, terms, 2, fixed, out);
    if (guide->n_terms <= 3) return estimate(x, itemsize, n, lanes, terms, 3, fixed, out);
    if (guide->n_terms <= 4) return estimate(x, itemsize, n, lanes, terms, 4, fixed, out);
    if (guide->n_terms <= 5) return estimate(x, itemsize, n, lanes, terms, 5, fixed, out);
    if (guide->n_terms <= 8) return estimate(x, itemsize, n, lanes, terms, 8, fixed, out);
    return estimate(x, itemsize, n, lanes, terms, MAX_TERMS, fixed, out);
}

/* A value exactly at the mean is on a boundary, but its estimate is right. It is not marked,
 * or data full of zeros would all be redone. */
TEMPLATE void mark_doubtful(const void *restrict x, int itemsize, int64_t n,
                            const SplineLanes *restrict lanes, FixedPoint fixed,
                            const uint32_t *restrict positions, char *restrict doubtful) {
    for (int64_t i = 0; i < n; i++) {
        float a = fabsf(estimate_z(x, itemsize, lanes, i));
        bool at_mean = (a == 0) & (itemsize == 4 ? ((const float *)x)[i] == lanes->mean32[i]
                                                 : ((const double *)x)[i] == lanes->mean[i]);
        bool near = (int32_t)(positions[i] & fixed.fraction_mask) < fixed.doubtful_below;
        doubtful[i] = (near & !at_mean) | !(a <= FLT_MAX);
    }
}

/* The coding rule. The code is `guess` or the one before; with no guess, -1, it may be any.
 * NaN takes the code after the last. */
static int32_t settle(double x, Features f, int64_t feature, bool raw_thresholds, int32_t guess,
                      int *seen) {
    if (isnan(x)) return *seen |= SAW_NAN, f.table_length + 1;
    if (isinf(x)) *seen |= SAW_INFINITY;
    double z = raw_thresholds ? x : standardise(x, f.mean[feature], f.scale[feature]);
    int32_t high = guess < 0 ? f.table_length : MIN(guess, f.table_length);
    int32_t code = guess < 0 ? 0 : MAX(0, high - 1);
    for (int32_t cells = high - code + 1; cells > 1; cells -= cells / 2)
        code += cells / 2 & -(z >= f.table[code + cells / 2 - 1]);
    return code;
}

TEMPLATE int encode_floats(Matrix x, int itemsize, Features f, const Guide *guide, Matrix codes) {
    const FixedPoint fixed = fixed_point(f.table_length + 1, guide->margin);
    SplineLanes lanes;
    ALIGNED uint32_t positions[TILE];
    ALIGNED char doubtful[TILE];
    int seen = 0;
    FOR_EACH_BAND (band, x, f.in_rows) {
        prepare_spline_lanes(f, band, itemsize, &lanes);
        FOR_EACH_TILE (at, n, band) {
            const char *values = (const char *)x.data + at * itemsize;
            bool any_doubt =
                estimate_unrolled(values, itemsize, n, &lanes, guide, fixed, positions);
            WITH_CODES(codes, at, {
                for (int64_t i = 0; i < n; i++) code[i] = code_at(positions[i], fixed);
            })
            if (!any_doubt) continue;

            mark_doubtful(values, itemsize, n, &lanes, fixed, positions, doubtful);
            for (char *next = doubtful; (next = memchr(next, 1, doubtful + n - next)); next++) {
                int i = (int)(next - doubtful);
                bool estimated = isfinite(estimate_z(values, itemsize, &lanes, i));
                int32_t guess = estimated ? code_at(positions[i], fixed) : -1;
                int32_t settled =
                    settle(value_at(values, itemsize, i), f, band.feature + i % band.n_features,
                           guide->raw_thresholds, guess, &seen);
                WITH_CODES(codes, at, code[i] = settled)
            }
        }
    }
    return seen;
}

static int encode_spline(Matrix x, Features f, const Guide *guide, Matrix codes) {
    return x.itemsize == 4 ? encode_floats(x, 4, f, guide, codes)
                           : encode_floats(x, 8, f, guide, codes);
}
