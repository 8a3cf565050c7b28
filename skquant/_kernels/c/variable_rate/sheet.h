/* A band laid out for coding: a matrix whose rows are coded one at a time, each in vectors.
 * A narrow band is folded, with stretches of its rows side by side. The padding counts as holes. */
#pragma once

#include "bands.h"

enum { FOLDED_WIDTH = 64, FEWEST_ROWS = 16 };

typedef struct {
    int band_rows, width, folds; /* the band as a matrix, and the stretches it is cut into */
    int rows, pitch, size;
    int plane; /* the rows from a value to its neighbour in the previous plane; 0 if none */
} Sheet;

/* Tells the compiler that a loop over a row needs no scalar tail. */
TEMPLATE int whole_vectors(int n) {
    return n & -VECTOR;
}

static Sheet sheet_of(Subband band) {
    int lengths[AXES], n_axes = 0;
    for (int axis = 0; axis < AXES; axis++)
        if (band.shape[axis] > 1) lengths[n_axes++] = band.shape[axis];
    const bool is_flat = n_axes < 2 || band.size / lengths[n_axes - 1] < FEWEST_ROWS;
    Sheet sheet = {.width = is_flat ? 1 : lengths[n_axes - 1]};
    sheet.band_rows = band.size / sheet.width;
    sheet.plane = !is_flat && n_axes > 2 ? lengths[n_axes - 2] : 0;
    sheet.folds =
        max_int32(min_int32(FOLDED_WIDTH / sheet.width, sheet.band_rows / FEWEST_ROWS), 1);
    sheet.rows = (sheet.band_rows + sheet.folds - 1) / sheet.folds;
    sheet.pitch = (sheet.folds * sheet.width + VECTOR - 1) / VECTOR * VECTOR;
    sheet.size = sheet.rows * sheet.pitch;
    return sheet;
}

/* Element `j` of each of eight runs becomes run `j`. */
TEMPLATE void transpose_block(const float *from, int from_pitch, float *to, int to_pitch) {
#ifdef USES_AVX2
    __m256 runs[VECTOR], mixed[VECTOR];
    for (int i = 0; i < 4; i++)
        for (int half = 0; half < 2; half++)
            runs[4 * half + i] = _mm256_loadu2_m128(from + (i + 4) * from_pitch + 4 * half,
                                                    from + i * from_pitch + 4 * half);
    for (int i = 0; i < VECTOR; i += 2)
        mixed[i] = _mm256_unpacklo_ps(runs[i], runs[i + 1]),
        mixed[i + 1] = _mm256_unpackhi_ps(runs[i], runs[i + 1]);
    for (int i = 0; i < VECTOR; i += 2) {
        const __m256 first = mixed[i / 4 * 4 + i % 4 / 2],
                     second = mixed[i / 4 * 4 + i % 4 / 2 + 2];
        _mm256_storeu_ps(to + i * to_pitch, _mm256_shuffle_ps(first, second, 0x44));
        _mm256_storeu_ps(to + (i + 1) * to_pitch, _mm256_shuffle_ps(first, second, 0xEE));
    }
#else
    for (int i = 0; i < VECTOR; i++)
        for (int j = 0; j < VECTOR; j++) to[j * to_pitch + i] = from[i * from_pitch + j];
#endif
}

/* Copies some rows of some stretches between a band and its sheet. */
TEMPLATE void fold_runs(float *band, Sheet sheet, float *cells, int first_stretch, int last_stretch,
                        int first_row, bool to_band) {
    for (int stretch = first_stretch; stretch < last_stretch; stretch++) {
        const int first = stretch * sheet.rows;
        for (int row = first_row; row < min_int32(sheet.rows, sheet.band_rows - first); row++) {
            float *in_band = band + (first + row) * sheet.width;
            float *in_sheet = cells + row * sheet.pitch + stretch * sheet.width;
            to_band ? copy_run(in_sheet, in_band, sheet.width, 1)
                    : copy_run(in_band, in_sheet, sheet.width, 1);
        }
    }
}

/* A flat band's sheet is its transpose, so its whole blocks go by `transpose_block`. */
TEMPLATE void fold(float *band, Sheet sheet, float *cells, bool to_band) {
    const int stretches = sheet.width == 1 ? whole_vectors(sheet.band_rows / sheet.rows) : 0;
    const int rows = whole_vectors(sheet.rows);
    for (int stretch = 0; stretch < stretches; stretch += VECTOR) {
        for (int row = 0; row < rows; row += VECTOR) {
            float *in_band = band + stretch * sheet.rows + row,
                  *in_sheet = cells + row * sheet.pitch + stretch;
            to_band ? transpose_block(in_sheet, sheet.pitch, in_band, sheet.rows)
                    : transpose_block(in_band, sheet.rows, in_sheet, sheet.pitch);
        }
    }
    fold_runs(band, sheet, cells, 0, stretches, rows, to_band);
    fold_runs(band, sheet, cells, stretches, sheet.folds, 0, to_band);
}

/* Such a band is coded where it lies. */
static bool is_own_sheet(Sheet sheet) {
    return sheet.folds == 1 && sheet.pitch == sheet.width;
}

static void mark_padding(Sheet sheet, float *cells) {
    for (int column = sheet.folds * sheet.width; column < sheet.pitch; column++)
        for (int row = 0; row < sheet.rows; row++) cells[row * sheet.pitch + column] = NAN;
    for (int beyond = sheet.band_rows; beyond < sheet.folds * sheet.rows; beyond++)
        fill_floats(cells + beyond % sheet.rows * sheet.pitch + beyond / sheet.rows * sheet.width,
                    sheet.width, NAN);
}

static void clear_sheet(Sheet sheet, float *cells) {
    fill_floats(cells, sheet.size, 0);
    mark_padding(sheet, cells);
}

static void lay_out(float *band, Sheet sheet, float *cells) {
    if (is_own_sheet(sheet)) return;
    mark_padding(sheet, cells);
    fold(band, sheet, cells, false);
}

static void take_back(float *cells, Sheet sheet, float *band) {
    if (is_own_sheet(sheet)) return;
    fold(band, sheet, cells, true);
}

TEMPLATE void clear_row(const uint8_t *restrict holes, int stride, int n, float *restrict values) {
    for (int i = 0; i < n; i++)
        values[i] = float_of(-(uint32_t)(holes[i * stride] != 0) & 0x7FC00000);
}

/* NaN where the places that the band stands for are holes, and 0 elsewhere. */
static void clear_band(const uint8_t *holes, Subband band, float *values) {
    if (!holes) {
        fill_floats(values, band.size, 0);
        return;
    }
    const int *stride = band.stride;
    for (int i = 0; i < band.shape[0]; i++)
        for (int j = 0; j < band.shape[1]; j++)
            for (int k = 0; k < band.shape[2]; k++, values += band.shape[3]) {
                const uint8_t *row =
                    holes + band.first + i * stride[0] + j * stride[1] + k * stride[2];
                stride[3] == 1   ? clear_row(row, 1, band.shape[3], values)
                : stride[3] == 2 ? clear_row(row, 2, band.shape[3], values)
                                 : clear_row(row, stride[3], band.shape[3], values);
            }
}

/* A tile's bands, their sheets, and the room that those need. */
typedef struct {
    Subband bands[MOST_BANDS];
    Sheet sheets[MOST_BANDS];
    int n_bands, total_size, largest_size, widest;
} Layout;

static void plan_layout(const Tree *tree, Layout *layout) {
    layout->n_bands = list_leaves(tree, layout->bands);
    layout->total_size = layout->largest_size = layout->widest = 0;
    for (int i = 0; i < layout->n_bands; i++) {
        const Sheet sheet = layout->sheets[i] = sheet_of(layout->bands[i]);
        layout->total_size += sheet.size;
        layout->largest_size = max_int32(layout->largest_size, sheet.size);
        layout->widest = max_int32(layout->widest, sheet.pitch);
    }
}
