/* The Python functions of the kernels that pack rows of mixed widths. */
#include "../call.h"
#include "coding.h"

#include <stdlib.h>

static const uint8_t *take_widths(Call *call, PyObject *array, Matrix codes, bool in_rows,
                                  Matrix packed) {
    int64_t n_features = in_rows ? codes.rows : codes.cols, n_bits = 0;
    const uint8_t *widths = take(call, array, "B", READ, n_features).data;
    for (int64_t i = 0; !call->failed && i < n_features; n_bits += widths[i++])
        require(call, widths[i] <= 8 * codes.itemsize, "wrong width");
    require(call, packed.rows == (in_rows ? (n_bits + 7) / 8 : codes.rows), "wrong number of rows");
    require(call, packed.cols == (in_rows ? codes.cols : (n_bits + 7) / 8),
            "wrong number of columns");
    return widths;
}

/* One allocation, which `places` owns. It is NULL if memory runs out. */
static MixedScratch new_scratch(Call *call, Matrix codes, Matrix packed) {
    CodePlace *places =
        malloc(codes.cols * sizeof *places + packed.rows * packed.cols + STREAM_SLACK);
    call->out_of_memory = !places;
    return (MixedScratch){places, places ? (uint8_t *)(places + codes.cols) : NULL};
}

static PyObject *py_pack_mixed(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *codes_, *widths_, *packed_;
    int in_rows;
    if (!PyArg_ParseTuple(args, "O&OOpO", parse_backend, &backend, &codes_, &widths_, &in_rows,
                          &packed_))
        return NULL;
    Call call = {0};
    Matrix codes = take(&call, codes_, "BH", READ, ANY_SIZE);
    Matrix packed = take(&call, packed_, "B", WRITE, ANY_SIZE);
    const uint8_t *widths = take_widths(&call, widths_, codes, in_rows, packed);
    if (release_gil(&call)) {
        MixedScratch scratch = in_rows ? (MixedScratch){0} : new_scratch(&call, codes, packed);
        if (in_rows) backend->coding->pack_transposed(codes, (Widths){widths, 1}, packed);
        if (scratch.places) backend->coding->pack_mixed_rows(codes, widths, scratch, packed);
        free(scratch.places);
    }
    return finish(&call, 0);
}

static PyObject *py_unpack_mixed(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *packed_, *widths_, *codes_;
    int in_rows;
    if (!PyArg_ParseTuple(args, "O&OOpO", parse_backend, &backend, &packed_, &widths_, &in_rows,
                          &codes_))
        return NULL;
    Call call = {0};
    Matrix packed = take(&call, packed_, "B", READ, ANY_SIZE);
    Matrix codes = take(&call, codes_, "BH", WRITE, ANY_SIZE);
    const uint8_t *widths = take_widths(&call, widths_, codes, in_rows, packed);
    bool valid = false;
    if (release_gil(&call)) {
        MixedScratch scratch = in_rows ? (MixedScratch){0} : new_scratch(&call, codes, packed);
        if (in_rows) valid = backend->coding->unpack_transposed(packed, (Widths){widths, 1}, codes);
        if (scratch.places)
            valid = backend->coding->unpack_mixed_rows(packed, widths, scratch, codes);
        free(scratch.places);
    }
    return finish(&call, valid);
}

PyMethodDef mixed_width_methods[] = {
    {"pack_mixed", py_pack_mixed, METH_VARARGS, NULL},
    {"unpack_mixed", py_unpack_mixed, METH_VARARGS, NULL},
    {0},
};
