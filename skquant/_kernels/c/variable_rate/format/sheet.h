/* A sheet is a band laid out as a matrix of cells, for coding a row at a time. A cell's context
 * depends only on earlier rows, so a whole row is coded in vectors. The price is that a cell
 * learns nothing from its left neighbour.
 *
 * A band's rows run along its last axis. If they are too narrow to fill vectors, the band is cut
 * into folds, which lie side by side. Here 47 rows of width 3 make two folds:
 *
 *         <-------- pitch -------->
 *          0  1  2 | 72 73 74 | . .      The cells show their places in the band.
 *          3  4  5 | 75 76 77 | . .      A dot is padding, which counts as a hole.
 *            ...   |    ...   |
 *         69 70 71 |  .  .  . | . .
 *
 * A flat band, which has too few rows or just one axis, counts as one column. Each column of its
 * sheet is then a run of consecutive numbers. */
#pragma once

#include "tree.h"

/* A band is folded until it is this wide, as long as each fold keeps this many rows. */
enum { FOLDED_WIDTH = 64, MIN_SHEET_ROWS = 16 };

typedef struct {
    int band_rows, width; /* of the band as a matrix */
    int folds;
    int rows, pitch, size; /* of the sheet, with its padding */
    /* A band of three or more axes is a stack of matrices, its slices, with this many rows each.
     * It is 0 for any other band. */
    int slice_rows;
} Sheet;

static inline Sheet sheet_of(Subband band) {
    int lengths[AXES], n_axes = 0;
    for (int axis = 0; axis < AXES; axis++)
        if (band.shape[axis] > 1) lengths[n_axes++] = band.shape[axis];
    const bool is_flat = n_axes < 2 || band.size / lengths[n_axes - 1] < MIN_SHEET_ROWS;
    Sheet sheet = {.width = is_flat ? 1 : lengths[n_axes - 1]};
    sheet.band_rows = band.size / sheet.width;
    sheet.slice_rows = !is_flat && n_axes > 2 ? lengths[n_axes - 2] : 0;
    sheet.folds =
        max_int32(min_int32(FOLDED_WIDTH / sheet.width, sheet.band_rows / MIN_SHEET_ROWS), 1);
    sheet.rows = (sheet.band_rows + sheet.folds - 1) / sheet.folds;
    sheet.pitch = (sheet.folds * sheet.width + VECTOR - 1) / VECTOR * VECTOR;
    sheet.size = sheet.rows * sheet.pitch;
    return sheet;
}

/* Transposes a square of 8 x 8 floats. Compilers do not find these shuffles by themselves. */
TEMPLATE void transpose_square(const float *from, int from_pitch, float *to, int to_pitch) {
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

/* Copies one fold, from `first_row` on. */
TEMPLATE void copy_fold(float *band, Sheet sheet, float *cells, int fold, int first_row,
                        bool to_band) {
    const int first = fold * sheet.rows;
    for (int row = first_row; row < min_int32(sheet.rows, sheet.band_rows - first); row++) {
        float *in_band = band + (first + row) * sheet.width;
        float *in_sheet = cells + row * sheet.pitch + fold * sheet.width;
        to_band ? copy_run(in_sheet, in_band, sheet.width, 1)
                : copy_run(in_band, in_sheet, sheet.width, 1);
    }
}

/* How many rows of a sheet are transposed at a time. It changes only the speed: they take 16 KiB,
 * and so stay in the first-level cache. */
enum { TRANSPOSED_ROWS = 64 };

/* Returns how many rows of the VECTOR folds from `fold` on make whole squares. Only a flat band's
 * sheet is a transpose, and its last folds may be short. */
TEMPLATE int square_rows(Sheet sheet, int fold) {
    const int in_last_fold = sheet.band_rows - (fold + VECTOR - 1) * sheet.rows;
    return sheet.width == 1 ? whole_vectors(max_int32(min_int32(in_last_fold, sheet.rows), 0)) : 0;
}

/* Copies a band to its sheet, or back. As much of it as possible goes in squares. */
TEMPLATE void copy_sheet(float *band, Sheet sheet, float *cells, bool to_band) {
    for (int first = 0; first < square_rows(sheet, 0); first += TRANSPOSED_ROWS)
        for (int fold = 0; fold < sheet.folds; fold += VECTOR) {
            const int stop = min_int32(first + TRANSPOSED_ROWS, square_rows(sheet, fold));
            for (int row = first; row < stop; row += VECTOR) {
                float *in_band = band + fold * sheet.rows + row;
                float *in_sheet = cells + row * sheet.pitch + fold;
                to_band ? transpose_square(in_sheet, sheet.pitch, in_band, sheet.rows)
                        : transpose_square(in_band, sheet.rows, in_sheet, sheet.pitch);
            }
        }
    for (int fold = 0; fold < sheet.folds; fold++)
        copy_fold(band, sheet, cells, fold, square_rows(sheet, whole_vectors(fold)), to_band);
}

/* Returns whether the band has the layout of its sheet already. It is then coded where it lies. */
static bool is_coded_in_place(Sheet sheet) {
    return sheet.folds == 1 && sheet.pitch == sheet.width;
}

/* Writes NaN to the columns right of the folds, and to the cells past the end of the band. */
static void mark_padding(Sheet sheet, float *cells) {
    for (int column = sheet.folds * sheet.width; column < sheet.pitch; column++)
        for (int row = 0; row < sheet.rows; row++) cells[row * sheet.pitch + column] = NAN;
    for (int beyond = sheet.band_rows; beyond < sheet.folds * sheet.rows; beyond++)
        fill_floats(cells + beyond % sheet.rows * sheet.pitch + beyond / sheet.rows * sheet.width,
                    sheet.width, NAN);
}

/* Fills the sheet of a band that has no holes with 0, and its padding with NaN. */
static void blank_sheet(Sheet sheet, float *cells) {
    fill_floats(cells, sheet.size, 0);
    mark_padding(sheet, cells);
}

static void band_to_sheet(float *band, Sheet sheet, float *cells) {
    if (is_coded_in_place(sheet)) return;
    mark_padding(sheet, cells);
    copy_sheet(band, sheet, cells, false);
}

static void sheet_to_band(float *cells, Sheet sheet, float *band) {
    if (is_coded_in_place(sheet)) return;
    copy_sheet(band, sheet, cells, true);
}

/* A plane's bands and their sheets, with the sizes that scratch arrays need. */
typedef struct {
    Subband bands[MAX_BANDS];
    Sheet sheets[MAX_BANDS];
    int n_bands;
    int total_cells, max_cells, max_pitch;
} Layout;

/* Returns whether the tree is valid. */
static bool plan_layout(const Tree *tree, Layout *layout) {
    layout->n_bands = list_leaves(tree, layout->bands);
    layout->total_cells = layout->max_cells = layout->max_pitch = 0;
    for (int i = 0; i < layout->n_bands; i++) {
        const Sheet sheet = layout->sheets[i] = sheet_of(layout->bands[i]);
        layout->total_cells += sheet.size;
        layout->max_cells = max_int32(layout->max_cells, sheet.size);
        layout->max_pitch = max_int32(layout->max_pitch, sheet.pitch);
    }
    return layout->n_bands > 0;
}
