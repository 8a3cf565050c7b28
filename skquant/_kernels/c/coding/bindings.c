/* The Python functions of the estimators' kernels. */
#include "../call.h"
#include "coding.h"

#include <stdlib.h>
#include <string.h>

static const TableSpan *take_spans(Call *call, PyObject *array, int64_t count, Matrix table) {
    const TableSpan *spans = take(call, array, "i", READ, 2 * count).data;
    for (int64_t i = 0; !call->failed && i < count; i++)
        require(call,
                spans[i].start >= 0 && spans[i].length >= 0 &&
                    spans[i].length <= table.cols - spans[i].start,
                "a span is beyond the table");
    return spans;
}

static Features take_features(Call *call, PyObject *tuple, Matrix m) {
    PyObject *mean = NULL, *scale = NULL, *tables = NULL, *spans = Py_None;
    int in_rows = 0;
    if (!call->failed)
        call->failed = !PyArg_ParseTuple(tuple, "OOOpO", &mean, &scale, &tables, &in_rows, &spans);
    int64_t count = in_rows ? m.rows : m.cols;
    Features f = {.in_rows = in_rows};
    f.mean = take(call, mean, "d", READ, count).data;
    f.scale = take(call, scale, "d", READ, count).data;
    Matrix table = take(call, tables, "d", READ, ANY_SIZE);
    require(call, table.rows == 1 || table.rows == count, "one table, or one per feature");
    require(call, table.cols < INT32_MAX, "table too long");
    f.table = table.data;
    f.table_stride = table.rows == 1 ? 0 : table.cols;
    f.table_length = (int32_t)table.cols;
    if (spans != Py_None) f.spans = take_spans(call, spans, count, table);
    return f;
}

static PyObject *py_encode_spline(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *x_, *features, *guide_, *codes_;
    if (!PyArg_ParseTuple(args, "O&OOOO", parse_backend, &backend, &x_, &features, &guide_,
                          &codes_))
        return NULL;
    Call call = {0};
    Matrix x = take(&call, x_, "fd", READ, ANY_SIZE);
    Features f = take_features(&call, features, x);
    Guide guide = take_guide(&call, guide_);
    Matrix codes = take(&call, codes_, "BHI", WRITE, x.rows * x.cols);
    require(&call, shares_table(f), "one table for all features");
    require(&call, f.table_length < 1 << 16, "too many levels");
    int seen = 0;
    if (release_gil(&call)) seen = backend->coding->encode_spline(x, f, &guide, codes);
    return finish(&call, seen);
}

/* `storage` has room for MAX_GUIDES, and is zeroed. */
static Guides take_guides(Call *call, PyObject *tuple, int64_t n_features, Guide *storage) {
    PyObject *terms_ = NULL, *margins_ = NULL, *chosen = NULL;
    if (!call->failed) call->failed = !PyArg_ParseTuple(tuple, "OOO", &terms_, &margins_, &chosen);
    Matrix terms = take(call, terms_, "f", READ, ANY_SIZE);
    require(call, terms.rows <= MAX_GUIDES && terms.cols % 3 == 0 && terms.cols <= 3 * MAX_TERMS,
            "wrong shape of terms");
    const float *margins = take(call, margins_, "f", READ, terms.rows).data;
    Guides guides = {storage, (int)terms.rows, take(call, chosen, "B", READ, n_features).data};
    for (int i = 0; !call->failed && i < guides.count; i++) {
        storage[i].margin = margins[i];
        memcpy(storage[i].terms, (float *)terms.data + i * terms.cols, terms.cols * sizeof(float));
        for (int k = 0; k < MAX_TERMS; k++)
            if (storage[i].terms[k].end) storage[i].n_terms = k + 1;
    }
    for (int64_t i = 0; !call->failed && i < n_features; i++)
        require(call, guides.chosen[i] < guides.count, "no such guide");
    return guides;
}

static PyObject *py_encode_mixed_splines(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *x_, *features, *guides_, *codes_;
    if (!PyArg_ParseTuple(args, "O&OOOO", parse_backend, &backend, &x_, &features, &guides_,
                          &codes_))
        return NULL;
    Call call = {0};
    Matrix x = take(&call, x_, "fd", READ, ANY_SIZE);
    Features f = take_features(&call, features, x);
    const int64_t n_features = f.in_rows ? x.rows : x.cols;
    Guide storage[MAX_GUIDES] = {0};
    Guides guides = take_guides(&call, guides_, n_features, storage);
    Matrix codes = take(&call, codes_, "BHI", WRITE, x.rows * x.cols);
    require(&call, codes.cols == x.cols, "wrong shape");
    for (int64_t i = 0; !call.failed && i < n_features; i++)
        require(&call, table_of(f, i).length < 1 << 16, "too many levels");
    int seen = 0;
    if (release_gil(&call)) seen = backend->coding->encode_mixed_splines(x, f, guides, codes);
    call.out_of_memory = seen < 0;
    return finish(&call, seen);
}

static PyObject *py_encode_search(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *x_, *features, *codes_;
    int missing_code, seen = 0;
    if (!PyArg_ParseTuple(args, "O&OOiO", parse_backend, &backend, &x_, &features, &missing_code,
                          &codes_))
        return NULL;
    Call call = {0};
    Matrix x = take(&call, x_, "fd", READ, ANY_SIZE);
    Features f = take_features(&call, features, x);
    Matrix codes = take(&call, codes_, "BHI", WRITE, x.rows * x.cols);
    require(&call, !f.spans, "tables of one length");
    if (release_gil(&call)) seen = backend->coding->encode_search(x, f, missing_code, codes);
    return finish(&call, seen);
}

static PyObject *py_decode(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *codes_, *features, *values_;
    if (!PyArg_ParseTuple(args, "O&OOO", parse_backend, &backend, &codes_, &features, &values_))
        return NULL;
    Call call = {0};
    Matrix codes = take(&call, codes_, "BHI", READ, ANY_SIZE);
    Features f = take_features(&call, features, codes);
    Matrix values = take(&call, values_, "fd", WRITE, codes.rows * codes.cols);
    bool valid = false;
    if (release_gil(&call)) valid = backend->coding->decode(codes, f, values);
    return finish(&call, valid);
}

static PyObject *py_error_sums(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *x_, *codes_, *features, *weights_, *centre_, *sums_;
    if (!PyArg_ParseTuple(args, "O&OOOOOO", parse_backend, &backend, &x_, &codes_, &features,
                          &weights_, &centre_, &sums_))
        return NULL;
    Call call = {0};
    Matrix x = take(&call, x_, "fd", READ, ANY_SIZE);
    Matrix codes = take(&call, codes_, "BHI", READ, x.rows * x.cols);
    Features f = take_features(&call, features, x);
    const double *weights =
        weights_ == Py_None ? NULL : take(&call, weights_, "d", READ, x.rows).data;
    const double *centre = centre_ == Py_None ? NULL : take(&call, centre_, "d", READ, x.cols).data;
    double *sums = take(&call, sums_, "d", WRITE, N_ERROR_SUMS * x.cols).data;
    require(&call, !f.in_rows && codes.cols == x.cols && x.rows <= INT32_MAX, "wrong shape");
    int valid = 0;
    if (release_gil(&call)) valid = backend->coding->error_sums(x, codes, f, weights, centre, sums);
    call.out_of_memory = valid < 0;
    return finish(&call, valid);
}

static void require_packable(Call *call, Matrix codes, int width, bool in_rows, Matrix packed) {
    bool fits = width >= 1 && width <= WIDEST_CODE && width <= 8 * codes.itemsize;
    require(call, fits, "wrong width");
    require(call, codes.rows > 0 && codes.cols > 0, "no codes");
    if (call->failed) return;
    int64_t n_bytes = ((in_rows ? codes.rows : codes.cols) * width + 7) / 8;
    require(call, packed.rows == (in_rows ? n_bytes : codes.rows), "wrong number of rows");
    require(call, packed.cols == (in_rows ? codes.cols : n_bytes), "wrong number of columns");
}

static uint8_t *new_stream(Call *call, Matrix packed) {
    uint8_t *stream = malloc(packed.rows * packed.cols + STREAM_SLACK);
    call->out_of_memory = !stream;
    return stream;
}

static PyObject *py_pack(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *codes_, *packed_;
    int width, in_rows;
    if (!PyArg_ParseTuple(args, "O&OipO", parse_backend, &backend, &codes_, &width, &in_rows,
                          &packed_))
        return NULL;
    Call call = {0};
    Matrix codes = take(&call, codes_, "BHI", READ, ANY_SIZE);
    Matrix packed = take(&call, packed_, "B", WRITE, ANY_SIZE);
    require_packable(&call, codes, width, in_rows, packed);
    const Widths shared = {&(uint8_t){(uint8_t)width}, 0};
    if (release_gil(&call)) {
        uint8_t *stream = in_rows ? NULL : new_stream(&call, packed);
        if (in_rows) backend->coding->pack_transposed(codes, shared, packed);
        if (stream) backend->coding->pack_rows(codes, width, stream, packed);
        free(stream);
    }
    return finish(&call, 0);
}

static PyObject *py_unpack(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *packed_, *codes_;
    int width, in_rows;
    if (!PyArg_ParseTuple(args, "O&OipO", parse_backend, &backend, &packed_, &width, &in_rows,
                          &codes_))
        return NULL;
    Call call = {0};
    Matrix packed = take(&call, packed_, "B", READ, ANY_SIZE);
    Matrix codes = take(&call, codes_, "BHI", WRITE, ANY_SIZE);
    require_packable(&call, codes, width, in_rows, packed);
    const Widths shared = {&(uint8_t){(uint8_t)width}, 0};
    bool valid = false;
    if (release_gil(&call)) {
        uint8_t *stream = in_rows ? NULL : new_stream(&call, packed);
        if (in_rows) valid = backend->coding->unpack_transposed(packed, shared, codes);
        if (stream) valid = backend->coding->unpack_rows(packed, width, stream, codes);
        free(stream);
    }
    return finish(&call, valid);
}

static PyObject *py_widen(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *bits_, *out_;
    int is_bfloat;
    if (!PyArg_ParseTuple(args, "O&OpO", parse_backend, &backend, &bits_, &is_bfloat, &out_))
        return NULL;
    Call call = {0};
    Matrix bits = take(&call, bits_, "H", READ, ANY_SIZE);
    float *out = take(&call, out_, "f", WRITE, bits.rows * bits.cols).data;
    if (release_gil(&call))
        backend->coding->widen(bits.data, bits.rows * bits.cols, is_bfloat, out);
    return finish(&call, 0);
}

static PyObject *py_penalised_partition(PyObject *self, PyObject *args) {
    PyObject *backend, *sums_, *starts_;
    double penalty;
    if (!PyArg_ParseTuple(args, "OOdO", &backend, &sums_, &penalty, &starts_)) return NULL;
    Call call = {0};
    Matrix starts = take(&call, starts_, "I", WRITE, ANY_SIZE);
    const double *sums = take(&call, sums_, "d", READ, 3 * (starts.rows * starts.cols + 1)).data;
    int64_t n_runs = 0;
    if (release_gil(&call))
        n_runs = penalised_partition(sums, starts.rows * starts.cols, penalty, starts.data);
    call.out_of_memory = n_runs < 0;
    return finish(&call, n_runs);
}

PyMethodDef coding_methods[] = {
    {"encode_spline", py_encode_spline, METH_VARARGS, NULL},
    {"encode_mixed_splines", py_encode_mixed_splines, METH_VARARGS, NULL},
    {"encode_search", py_encode_search, METH_VARARGS, NULL},
    {"decode", py_decode, METH_VARARGS, NULL},
    {"error_sums", py_error_sums, METH_VARARGS, NULL},
    {"pack", py_pack, METH_VARARGS, NULL},
    {"unpack", py_unpack, METH_VARARGS, NULL},
    {"widen", py_widen, METH_VARARGS, NULL},
    {"penalised_partition", py_penalised_partition, METH_VARARGS, NULL},
    {0},
};
