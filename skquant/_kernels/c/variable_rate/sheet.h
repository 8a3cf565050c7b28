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

/* Copies between a band and its sheet, a cache line of rows at a time. */
TEMPLATE void fold(float *restrict band, Sheet sheet, float *restrict cells, int width,
                   bool to_band) {
    for (int start = 0; start < sheet.rows; start += 16) {
        for (int stretch = 0; stretch < sheet.folds; stretch++) {
            const int first = stretch * sheet.rows;
            const int stop = min_int32(min_int32(start + 16, sheet.rows), sheet.band_rows - first);
            for (int row = start; row < stop; row++) {
                float *in_band = band + (first + row) * width;
                float *in_sheet = cells + row * sheet.pitch + stretch * width;
                to_band ? copy_run(in_sheet, in_band, width, 1)
                        : copy_run(in_band, in_sheet, width, 1);
            }
        }
    }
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
    sheet.width == 1 ? fold(band, sheet, cells, 1, false)
                     : fold(band, sheet, cells, sheet.width, false);
}

static void take_back(float *cells, Sheet sheet, float *band) {
    if (is_own_sheet(sheet)) return;
    sheet.width == 1 ? fold(band, sheet, cells, 1, true)
                     : fold(band, sheet, cells, sheet.width, true);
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
                for (int l = 0; l < band.shape[3]; l++)
                    values[l] = float_of(row[l * stride[3]] ? 0x7FC00000 : 0);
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
