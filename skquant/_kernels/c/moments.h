/* Per-column sums. Each lane has its own accumulator, so the order of the additions does
 * not depend on the instruction set. */

static void column_sums(Matrix x, const double *centre, double *sums) {
    ALIGNED double centres[TILE], first[TILE], second[TILE];
    FOR_EACH_BAND (band, x, false) {
        spread(centre, band, centres);
        for (int i = 0; i < band.width; i++) first[i] = second[i] = 0;
        FOR_EACH_TILE (at, n, band) {
            for (int64_t i = 0; i < n; i++) {
                double deviation = value_at(x.data, x.itemsize, at + i) - centres[i];
                first[i] += deviation;
                second[i] += deviation * deviation;
            }
        }
        for (int i = 0; i < band.width; i++) {
            int64_t column = band.feature + i % band.n_features;
            sums[column] += first[i];
            sums[x.cols + column] += second[i];
        }
    }
}
