/* Groups of 128 values to records and back; docs/format.md defines a record. Nothing here
 * is fused or reordered, so every back end writes the same bytes and decodes the same values. */

enum { EXPONENT_BIAS = 1100, USES_OFFSET = 0x8000, LONGEST_RECORD = 2 + 8 + GROUP };

/* Combines 128 values by halves, into values[0]. */
#define FOLD(values, combine) \
    FOLD_HALF(values, combine, 64) \
    FOLD_HALF(values, combine, 32) \
    FOLD_HALF(values, combine, 16) \
    FOLD_HALF(values, combine, 8) \
    FOLD_HALF(values, combine, 4) \
    FOLD_HALF(values, combine, 2) \
    FOLD_HALF(values, combine, 1)
#define FOLD_HALF(values, combine, half) \
    for (int i = 0; i < half; i++) values[i] = combine(values[i], values[i + half]);
#define ADD(a, b) ((a) + (b))

TEMPLATE uint64_t get_word(const uint8_t *b) {
    return (uint64_t)b[0] | (uint64_t)b[1] << 8 | (uint64_t)b[2] << 16 | (uint64_t)b[3] << 24 |
           (uint64_t)b[4] << 32 | (uint64_t)b[5] << 40 | (uint64_t)b[6] << 48 |
           (uint64_t)b[7] << 56;
}

/* Packs eight fields of `width` bits. Writes eight bytes, of which the first `width` count. */
TEMPLATE void pack_eight(const uint8_t *fields, int width, uint8_t *out) {
    uint64_t word = get_word(fields);
    word = (word & 0x00FF00FF00FF00FF) | (word & 0xFF00FF00FF00FF00) >> (8 - width);
    word = (word & 0x0000FFFF0000FFFF) | (word & 0xFFFF0000FFFF0000) >> (16 - 2 * width);
    word = (word & 0x00000000FFFFFFFF) | (word & 0xFFFFFFFF00000000) >> (32 - 4 * width);
    for (int i = 0; i < 8; i++) out[i] = (uint8_t)(word >> 8 * i);
}

/* A table, because baseline x86 cannot shift each lane by its own count. */
#define FOUR_BITS(from) 1u << from, 2u << from, 4u << from, 8u << from
static const uint32_t BIT[32] = {FOUR_BITS(0),  FOUR_BITS(4),  FOUR_BITS(8),  FOUR_BITS(12),
                                 FOUR_BITS(16), FOUR_BITS(20), FOUR_BITS(24), FOUR_BITS(28)};

/* The signs are the bits of SplitMix64's outputs, two for each group. */
static void flip_signs(float *values, uint64_t group) {
    for (int part = 0; part < 4; part++) {
        uint64_t z = (2 * group + part / 2 + 1) * 0x9E3779B97F4A7C15;
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9;
        z = (z ^ z >> 27) * 0x94D049BB133111EB;
        uint32_t signs = (uint32_t)((z ^ z >> 31) >> 32 * (part % 2));
        float *run = values + 32 * part;
        for (int i = 0; i < 32; i++)
            run[i] = float_of(bits_of(run[i]) ^ (signs & BIT[i] ? 1u << 31 : 0));
    }
}

TEMPLATE void butterflies(const float *restrict in, float *restrict out) {
    for (int i = 0; i < GROUP / 2; i++) {
        out[2 * i] = in[i] + in[i + GROUP / 2];
        out[2 * i + 1] = in[i] - in[i + GROUP / 2];
    }
}

/* The Walsh-Hadamard transform as seven equal stages. Overwrites `in`. */
static void hadamard(float *restrict in, float *restrict out) {
    for (int stage = 0; stage < 3; stage++) butterflies(in, out), butterflies(out, in);
    butterflies(in, out);
}

typedef struct {
    ALIGNED double value[GROUP], direction[GROUP];
} Offsets;

static void spread_offsets(Scheme s, Offsets *offsets) {
    double larger = MAX(fabs(s.offset[0]), fabs(s.offset[1]));
    for (int i = 0; i < GROUP; i++) {
        offsets->value[i] = s.offset[i % 2];
        offsets->direction[i] = larger > 0 ? s.offset[i % 2] / larger : 0;
    }
}

/* Zeroes what is not finite, and takes out the offset if asked. Returns the largest magnitude. */
static double centre(const double *restrict x, const Offsets *restrict offsets, bool use_offset,
                     double *restrict residuals) {
    ALIGNED double magnitudes[GROUP];
    const double share = use_offset;
    for (int i = 0; i < GROUP; i++) {
        double residual = x[i] - share * offsets->value[i];
        residuals[i] = fabs(x[i]) <= DBL_MAX ? residual : 0;
        magnitudes[i] = fabs(residuals[i]);
    }
    FOLD(magnitudes, MAX)
    return magnitudes[0];
}

/* Rotates a group, and returns its header. The coefficients' root mean square is near *unit. */
static int rotate(const double *restrict x, const Offsets *restrict offsets, uint64_t group,
                  float *restrict coefficients, float *unit) {
    ALIGNED double work[GROUP];
    ALIGNED float narrow[GROUP];
    /* The offset is used where it lowers the energy, so it can harm no group. */
    for (int i = 0; i < GROUP; i++) {
        double gain = (x[i] - 0.5 * offsets->value[i]) * offsets->direction[i];
        work[i] = fabs(x[i]) <= DBL_MAX ? gain : 0;
    }
    FOLD(work, ADD)
    bool use_offset = work[0] > 0;
    double peak = centre(x, offsets, use_offset, work);
    if (peak > DBL_MAX / 2 && use_offset) peak = centre(x, offsets, use_offset = false, work);

    int exponent;
    frexp(peak, &exponent);
    exponent = MAX(exponent, -1022);
    const double factor = ldexp(1, -exponent);
    for (int i = 0; i < GROUP; i++) narrow[i] = (float)(work[i] * factor);
    flip_signs(narrow, group);
    hadamard(narrow, coefficients);

    for (int i = 0; i < GROUP; i++) narrow[i] = coefficients[i] * coefficients[i];
    FOLD(narrow, ADD)
    uint32_t rounded = (bits_of(sqrtf(narrow[0] / GROUP)) + (1 << 19)) >> 20; /* 3 mantissa bits */
    *unit = peak > 0 ? float_of(rounded << 20) : 1;
    /* 127 is float32's bias, and 2**7 the gain of two transforms. */
    int scale = peak > 0 ? (int)rounded + 8 * (exponent - 127 - 7 + EXPONENT_BIAS) : 0;
    return scale | use_offset * USES_OFFSET;
}

/* A row of the table holds one magnitude's error under every scale, in multiples of 64.
 * That leaves the low bits of a sum free for the scale's index. */
static int best_scale(const int32_t *rows, int block_size, const int32_t *errors, int n_scales) {
    int32_t best = INT32_MAX;
    for (int first = 0; first < n_scales; first += 16) {
        ALIGNED int32_t totals[16] = {0};
        for (int at = 0; at < block_size; at += 8) {
            NO_UNROLL
            for (int k = 0; k < 16; k++)
                for (int i = 0; i < 8; i++) totals[k] += (errors + first + rows[at + i])[k];
        }
        NO_UNROLL
        for (int k = 0; k < 16; k++) best = MIN(best, totals[k] + first + k);
    }
    return best & (n_scales - 1);
}

static void write_record(const float *restrict coefficients, float unit, int header, Scheme s,
                         const Search *restrict search, uint8_t *restrict record) {
    ALIGNED int32_t rows[GROUP];
    ALIGNED float a[GROUP];
    ALIGNED uint8_t codes[GROUP], indices[8] = {0};
    const float to_row = search->rows_per_unit / unit, last_row = search->n_rows - 1;
    for (int i = 0; i < GROUP; i++) {
        float row = fabsf(coefficients[i]) * to_row;
        rows[i] = (int32_t)MIN(row, last_row) << s.index_bits;
    }
    for (int block = 0, at = 0; at < GROUP; block++, at += s.block_size) {
        indices[block] =
            (uint8_t)best_scale(rows + at, s.block_size, search->errors, 1 << s.index_bits);
        const float inverse = 1 / (unit * s.scales[indices[block]]);
        for (int i = at; i < at + s.block_size; i++) a[i] = fabsf(coefficients[i]) * inverse;
    }
    const int32_t half = 1 << (s.bits - 1);
    for (int i = 0; i < GROUP; i++) {
        int32_t from_middle = (int32_t)spline_at(a[i], search->guide.terms, GROUP_TERMS, false);
        from_middle = MIN(from_middle, half - 1);
        codes[i] = (uint8_t)(half + (from_middle ^ -(coefficients[i] < 0)));
    }

    uint8_t padded[LONGEST_RECORD + 8];
    padded[0] = (uint8_t)header;
    padded[1] = (uint8_t)(header >> 8);
    pack_eight(indices, s.index_bits, padded + 2);
    uint8_t *packed = padded + record_size(s) - 16 * s.bits;
    for (int i = 0; i < GROUP / 8; i++) pack_eight(codes + 8 * i, s.bits, packed + i * s.bits);
    memcpy(record, padded, record_size(s));
}

static bool quantize_groups(Matrix x, uint64_t first_group, Scheme s, const Search *search,
                            uint8_t *records) {
    ALIGNED double values[GROUP];
    ALIGNED float coefficients[GROUP];
    Offsets offsets;
    spread_offsets(s, &offsets);
    int64_t not_finite = 0;
    for (int64_t g = 0; g < x.rows; g++) {
        load_values(x, g * GROUP, GROUP, values);
        for (int i = 0; i < GROUP; i++) not_finite |= !(fabs(values[i]) <= DBL_MAX);
        float unit;
        int header = rotate(values, &offsets, first_group + g, coefficients, &unit);
        write_record(coefficients, unit, header, s, search, records + g * record_size(s));
    }
    return !not_finite;
}

static void dequantize_groups(const uint8_t *records, uint64_t first_group, Scheme s,
                              Matrix values) {
    ALIGNED float coefficients[GROUP], rotated[GROUP];
    uint8_t record[LONGEST_RECORD + 8] = {0};
    const uint8_t *packed = record + record_size(s) - 16 * s.bits;
    const uint64_t code_mask = (1 << s.bits) - 1, index_mask = (1 << s.index_bits) - 1;
    Offsets offsets;
    spread_offsets(s, &offsets);
    for (int64_t g = 0; g < values.rows; g++) {
        memcpy(record, records + g * record_size(s), record_size(s));
        for (int run = 0; run < GROUP / 8; run++) {
            uint64_t word = get_word(packed + run * s.bits);
            for (int i = 0; i < 8; i++, word >>= s.bits)
                coefficients[8 * run + i] = s.levels[word & code_mask];
        }
        const int header = record[0] | record[1] << 8;
        uint64_t indices = get_word(record + 2);
        for (int at = 0; at < GROUP; at += s.block_size, indices >>= s.index_bits) {
            const float scale = s.scales[indices & index_mask] * (1 + (header & 7) / 8.0f);
            for (int i = at; i < at + s.block_size; i++) coefficients[i] *= scale;
        }
        hadamard(coefficients, rotated);
        flip_signs(rotated, first_group + g);
        const int exponent = ((header & ~USES_OFFSET) >> 3) - EXPONENT_BIAS;
        const double factor = ldexp(1, MIN(exponent, 1023)), share = header >= USES_OFFSET;
        for (int i = 0; i < GROUP; i++)
            put_value(values.data, values.itemsize, g * GROUP + i,
                      rotated[i] * factor + (share * offsets.value[i] + 0.0), values.largest);
    }
}
