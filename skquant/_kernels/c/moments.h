/* Per-column reductions that leave NaN out. Each lane has its own accumulator, so the
 * order of the sums does not depend on the instruction set. */

static void column_extent(Matrix x, double *low, double *high) {
    double lows[TILE], highs[TILE];
    FOR_EACH_BAND(band, x, false) {
        for (int i = 0; i < band.width; i++) lows[i] = INFINITY, highs[i] = -INFINITY;
        FOR_EACH_TILE(at, n, band) {
            for (int64_t i = 0; i < n; i++) {
                double value = value_at(x.data, x.itemsize, at + i);
                lows[i] = MIN(value, lows[i]);
                highs[i] = MAX(value, highs[i]);
            }
        }
        for (int i = 0; i < band.width; i++) {
            int64_t column = band.feature + i % band.n_features;
            low[column] = MIN(lows[i], low[column]);
            high[column] = MAX(highs[i], high[column]);
        }
    }
}

static void column_sums(Matrix x, const double *factor, const double *centre, double *sums) {
    double factors[TILE], centres[TILE], totals[3][TILE];
    FOR_EACH_BAND(band, x, false) {
        spread(factor, band, factors);
        spread(centre, band, centres);
        memset(totals, 0, sizeof totals);
        FOR_EACH_TILE(at, n, band) {
            for (int64_t i = 0; i < n; i++) {
                double d = value_at(x.data, x.itemsize, at + i) * factors[i] - centres[i];
                double present = d == d ? 1 : 0, deviation = d == d ? d : 0;
                totals[0][i] += present;
                totals[1][i] += deviation;
                totals[2][i] += deviation * deviation;
            }
        }
        for (int i = 0; i < band.width; i++) {
            int64_t column = band.feature + i % band.n_features;
            for (int power = 0; power < 3; power++) sums[power * x.cols + column] += totals[power][i];
        }
    }
}
