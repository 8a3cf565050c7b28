/* Cuts a matrix of any width into tiles: long runs of adjacent values, so that every
 * loop is one-dimensional. The tiles of one band hold the same feature in the same
 * lane, so per-feature parameters are laid out once a band. */

enum { TILE = 1024 };

typedef struct {
    int64_t feature; /* lane i holds feature `feature + i % n_features` */
    int n_features, width;
    int64_t start, stop, step; /* where the tiles begin */
} Band;

/* Moves `band`, which starts zeroed, to the next one. */
static bool next_band(Matrix m, bool features_in_rows, Band *band) {
    int64_t feature = band->feature + band->n_features, size = m.rows * m.cols;
    if (size == 0 || feature >= (features_in_rows ? m.rows : m.cols)) return false;
    if (features_in_rows) {
        int width = (int)MIN(TILE, m.cols);
        *band = (Band){feature, 1, width, feature * m.cols, (feature + 1) * m.cols, width};
    } else if (m.cols <= TILE) {
        int width = (int)(MIN(TILE / m.cols, m.rows) * m.cols);
        *band = (Band){0, (int)m.cols, width, 0, size, width};
    } else {
        int width = (int)MIN(TILE, m.cols - feature);
        *band = (Band){feature, width, width, feature, size, m.cols};
    }
    return true;
}

#define FOR_EACH_BAND(band, m, in_rows) for (Band band = {0}; next_band(m, in_rows, &band);)

/* `n` values, from index `at` of the matrix. */
#define FOR_EACH_TILE(at, n, band) \
    for (int64_t at = band.start, n; (n = MIN(band.width, band.stop - at)) > 0; at += band.step)

/* Fills a band's lanes, given the first `n_features` of them. */
static void repeat_lanes(void *lanes, size_t itemsize, Band band) {
    for (int done = band.n_features; done < band.width; done *= 2)
        memcpy((char *)lanes + done * itemsize, lanes, MIN(done, band.width - done) * itemsize);
}

static void spread(const double *per_feature, Band band, double *lanes) {
    memcpy(lanes, per_feature + band.feature, band.n_features * sizeof *lanes);
    repeat_lanes(lanes, sizeof *lanes, band);
}

TEMPLATE double value_at(const void *values, int itemsize, int64_t i) {
    return itemsize == 4 ? ((const float *)values)[i] : ((const double *)values)[i];
}

static void load_values(Matrix x, int64_t at, int64_t n, double *restrict tile) {
    for (int64_t i = 0; i < n; i++) tile[i] = value_at(x.data, x.itemsize, at + i);
}

/* Clamps to +-largest, and lets NaN through. With a constant in place of the argument,
 * GCC emits nine vector instructions rather than a minimum and a maximum. */
TEMPLATE void put_value(void *values, int itemsize, int64_t i, double value, double largest) {
    if (itemsize == 4) {
        float high = (float)largest, low = -high, capped = MIN(high, (float)value);
        ((float *)values)[i] = MAX(low, capped);
    } else {
        double low = -largest, capped = MIN(largest, value);
        ((double *)values)[i] = MAX(low, capped);
    }
}

/* Runs `statement` with `code` pointing at index `at`, in the codes' own type, `Code`. */
#define WITH_CODES(codes, at, statement) \
    if (codes.itemsize == 1) { \
        typedef uint8_t Code; \
        Code *restrict code = (Code *)codes.data + at; \
        statement; \
    } else if (codes.itemsize == 2) { \
        typedef uint16_t Code; \
        Code *restrict code = (Code *)codes.data + at; \
        statement; \
    } else { \
        typedef uint32_t Code; \
        Code *restrict code = (Code *)codes.data + at; \
        statement; \
    }

TEMPLATE uint32_t bits_of(float value) {
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

TEMPLATE float float_of(uint32_t bits) {
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* The coding rule's z. */
TEMPLATE double standardise(double x, double mean, double scale) {
    return scale == 0 ? 0 : (x - mean) / scale;
}
