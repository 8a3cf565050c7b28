/* The Python functions of the fixed-rate coder's kernels. */
#include "../call.h"
#include "fixed_rate.h"

static Scheme take_scheme(Call *call, PyObject *tuple) {
    Scheme s = {0};
    PyObject *levels = NULL, *scales = NULL;
    if (!call->failed)
        call->failed = !PyArg_ParseTuple(tuple, "iiiOO", &s.bits, &s.block_size, &s.index_bits,
                                         &levels, &scales);
    require(call, s.bits >= 1 && s.bits <= 8, "wrong bits");
    require(call, s.block_size >= SMALLEST_BLOCK && GROUP % s.block_size == 0, "wrong block size");
    require(call, s.index_bits == 4 || s.index_bits == 6, "wrong index bits");
    if (call->failed) return (Scheme){.block_size = GROUP};
    s.levels = take(call, levels, "f", READ, 1 << s.bits).data;
    s.scales = take(call, scales, "f", READ, 1 << s.index_bits).data;
    return s;
}

static int parse_ordinary(PyObject *tuple, void *ordinary) {
    Ordinary *o = ordinary;
    return PyArg_ParseTuple(tuple, "dd(dd)", &o->low, &o->high, &o->below, &o->above);
}

static Vectors take_vectors(Call *call, PyObject *layout_, PyObject *values_) {
    Matrix layout = take(call, layout_, "q", READ, ANY_SIZE);
    Matrix values = take(call, values_, "d", READ, ANY_SIZE);
    require(call, layout.cols == 3 && layout.rows <= MAX_VECTORS, "wrong shape of layout");
    Vectors vectors = {layout.data, (int)layout.rows, values.data};
    for (int i = 0; i < vectors.count && !call->failed; i++) {
        VectorLayout v = vectors.layout[i];
        bool is_inside = v.start >= 0 && v.length <= values.rows * values.cols - v.start;
        require(call, v.stride > 0 && v.length > 0 && is_inside, "wrong layout");
    }
    return vectors;
}

static Frame take_frame(Call *call, PyObject *tuple) {
    Frame frame = {0};
    PyObject *offsets[2] = {0}, *gains[2] = {0};
    if (!call->failed)
        call->failed = !PyArg_ParseTuple(tuple, "d(OO)(OO)d", &frame.centre, &offsets[0],
                                         &offsets[1], &gains[0], &gains[1], &frame.fallback);
    frame.offsets = take_vectors(call, offsets[0], offsets[1]);
    frame.gains = take_vectors(call, gains[0], gains[1]);
    return frame;
}

static Mask take_mask(Call *call, PyObject *planes_, PyObject *values_, int64_t n_groups) {
    Matrix values = take(call, values_, "d", READ, ANY_SIZE);
    require(call, values.rows == 1 && values.cols <= 8, "wrong number of special values");
    const int64_t plane_size = n_groups * (GROUP / 8);
    const uint8_t *planes = take(call, planes_, "B", READ, values.cols * plane_size).data;
    return (Mask){planes, plane_size, (int)values.cols, values.data};
}

static GroupList take_list(Call *call, PyObject *data_, PyObject *starts_, PyObject *numbers_,
                           int64_t n_groups, Scheme s) {
    Matrix data = take(call, data_, "B", READ, ANY_SIZE);
    const int64_t *starts = take(call, starts_, "q", READ, n_groups).data;
    const int64_t last_start = data.rows * data.cols - record_size(s);
    bool are_inside = true;
    for (int64_t g = 0; g < n_groups && !call->failed; g++)
        are_inside &= starts[g] >= 0 && starts[g] <= last_start;
    require(call, are_inside, "a record lies outside the data");
    return (GroupList){data.data, starts, take(call, numbers_, "q", READ, n_groups).data};
}

static MatrixSide take_side(Call *call, PyObject *frame_, PyObject *sums_, int64_t length) {
    const double *frame = take(call, frame_, "d", READ, 2 * length).data;
    return (MatrixSide){frame, take(call, sums_, "d", WRITE, 3 * length).data};
}

static PyObject *py_quantize_groups(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *x_, *scheme, *errors_, *guide, *frame_, *records_;
    Ordinary ordinary;
    unsigned long long first_group;
    Search search;
    if (!PyArg_ParseTuple(args, "O&OKO(OfO)OO&O", parse_backend, &backend, &x_, &first_group,
                          &scheme, &errors_, &search.rows_per_unit, &guide, &frame_, parse_ordinary,
                          &ordinary, &records_))
        return NULL;
    Call call = {0};
    Matrix x = take(&call, x_, "fd", READ, ANY_SIZE);
    Scheme s = take_scheme(&call, scheme);
    Matrix errors = take(&call, errors_, "H", READ, ANY_SIZE);
    search.errors = errors.data;
    search.n_rows = (int)errors.rows;
    search.guide = take_guide(&call, guide);
    Frame frame = take_frame(&call, frame_);
    uint8_t *records = take(&call, records_, "B", WRITE, x.rows * record_size(s)).data;
    require(&call, x.cols == GROUP, "a row must be a group");
    require(&call, errors.rows > 0 && errors.cols == 1 << s.index_bits, "wrong shape of errors");
    require(&call, search.guide.n_terms <= GROUP_TERMS, "too many terms");
    bool is_clean = false;
    if (release_gil(&call))
        is_clean = backend->fixed_rate->quantize_groups(x, first_group, s, &search, &frame,
                                                        ordinary, records);
    return finish(&call, is_clean);
}

static PyObject *py_dequantize_groups(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *records_, *scheme, *frame_, *planes, *specials, *values_;
    Ordinary ordinary;
    int keep_mean;
    unsigned long long first_group;
    if (!PyArg_ParseTuple(args, "O&OKOOO&p(OO)O", parse_backend, &backend, &records_, &first_group,
                          &scheme, &frame_, parse_ordinary, &ordinary, &keep_mean, &planes,
                          &specials, &values_))
        return NULL;
    Call call = {0};
    Scheme s = take_scheme(&call, scheme);
    Matrix values = take(&call, values_, "fd", WRITE, ANY_SIZE);
    const uint8_t *records = take(&call, records_, "B", READ, values.rows * record_size(s)).data;
    Frame frame = take_frame(&call, frame_);
    Mask mask = take_mask(&call, planes, specials, values.rows);
    require(&call, values.cols == GROUP, "a row must be a group");
    if (release_gil(&call))
        backend->fixed_rate->dequantize_groups(records, first_group, s, &frame, ordinary, keep_mean,
                                               mask, values);
    return finish(&call, 0);
}

static PyObject *py_dequantize_listed(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *data, *starts, *numbers, *scheme, *frame_, *planes, *specials, *values_;
    Ordinary ordinary;
    int keep_mean;
    if (!PyArg_ParseTuple(args, "O&OOOOOO&p(OO)O", parse_backend, &backend, &data, &starts,
                          &numbers, &scheme, &frame_, parse_ordinary, &ordinary, &keep_mean,
                          &planes, &specials, &values_))
        return NULL;
    Call call = {0};
    Scheme s = take_scheme(&call, scheme);
    Matrix values = take(&call, values_, "fd", WRITE, ANY_SIZE);
    GroupList list = take_list(&call, data, starts, numbers, values.rows, s);
    Frame frame = take_frame(&call, frame_);
    Mask mask = take_mask(&call, planes, specials, values.rows);
    require(&call, values.cols == GROUP, "a row must be a group");
    if (release_gil(&call))
        backend->fixed_rate->dequantize_listed(list, s, &frame, ordinary, keep_mean, mask, values);
    return finish(&call, 0);
}

static PyObject *py_line_sums(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *x_, *frames[2], *sums[2];
    Ordinary ordinary;
    int has_holes;
    if (!PyArg_ParseTuple(args, "O&OO&pOOOO", parse_backend, &backend, &x_, parse_ordinary,
                          &ordinary, &has_holes, &frames[0], &frames[1], &sums[0], &sums[1]))
        return NULL;
    Call call = {0};
    Matrix x = take(&call, x_, "fd", READ, ANY_SIZE);
    MatrixSide rows = take_side(&call, frames[0], sums[0], x.rows);
    MatrixSide columns = take_side(&call, frames[1], sums[1], x.cols);
    if (release_gil(&call)) backend->fixed_rate->line_sums(x, ordinary, has_holes, rows, columns);
    return finish(&call, 0);
}

static PyObject *py_narrow(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *x_, *bits_;
    int is_bfloat;
    if (!PyArg_ParseTuple(args, "O&OpO", parse_backend, &backend, &x_, &is_bfloat, &bits_))
        return NULL;
    Call call = {0};
    Matrix x = take(&call, x_, "f", READ, ANY_SIZE);
    uint16_t *bits = take(&call, bits_, "H", WRITE, x.rows * x.cols).data;
    if (release_gil(&call)) backend->fixed_rate->narrow(x.data, x.rows * x.cols, is_bfloat, bits);
    return finish(&call, 0);
}

PyMethodDef fixed_rate_methods[] = {
    {"quantize_groups", py_quantize_groups, METH_VARARGS, NULL},
    {"dequantize_groups", py_dequantize_groups, METH_VARARGS, NULL},
    {"dequantize_listed", py_dequantize_listed, METH_VARARGS, NULL},
    {"line_sums", py_line_sums, METH_VARARGS, NULL},
    {"narrow", py_narrow, METH_VARARGS, NULL},
    {0},
};
