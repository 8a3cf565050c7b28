/* The Python functions of the fixed-rate coder's kernels. They check that the arrays have the sizes
 * that the other arguments imply, and leave the rest to the checks in format/arguments.h. */
#include "../call.h"
#include "fixed_rate.h"

static Scheme take_scheme(Call *call, PyObject *tuple) {
    Scheme s = {0};
    PyObject *levels = NULL, *scales = NULL;
    if (!call->failed)
        call->failed = !PyArg_ParseTuple(tuple, "iiiOO", &s.bits, &s.block_size, &s.index_bits,
                                         &levels, &scales);
    require(call, has_valid_widths(s), "wrong widths");
    if (call->failed) return (Scheme){.block_size = GROUP}; /* which `record_size` can divide by */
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
    require(call, layout.cols == 3, "wrong shape of layout");
    return (Vectors){layout.data, layout.rows, values.data, values.rows * values.cols};
}

static AffineMap take_affine(Call *call, PyObject *tuple) {
    AffineMap affine = {0};
    PyObject *offsets[2] = {0}, *gains[2] = {0};
    if (!call->failed)
        call->failed = !PyArg_ParseTuple(tuple, "d(OO)(OO)d", &affine.centre, &offsets[0],
                                         &offsets[1], &gains[0], &gains[1], &affine.fallback);
    affine.offsets = take_vectors(call, offsets[0], offsets[1]);
    affine.gains = take_vectors(call, gains[0], gains[1]);
    return affine;
}

static Decoding take_decoding(Call *call, PyObject *tuple) {
    Decoding d = {0};
    PyObject *scheme = NULL, *affine = NULL;
    int balances = 0;
    unsigned long long padding_start = 0;
    if (!call->failed)
        call->failed = !PyArg_ParseTuple(tuple, "OOO&pK", &scheme, &affine, parse_ordinary,
                                         &d.ordinary, &balances, &padding_start);
    d.scheme = take_scheme(call, scheme);
    d.affine = take_affine(call, affine);
    d.balances = balances;
    d.padding_start = padding_start;
    require(call, !call->failed && is_valid_decoding(&d), "wrong scheme or layout");
    return d;
}

static Matrix take_groups(Call *call, PyObject *array, int access) {
    Matrix groups = take(call, array, "fd", access, ANY_SIZE);
    require(call, groups.cols == GROUP, "a row must be a group");
    return groups;
}

static Mask take_mask(Call *call, PyObject *bitmaps_, PyObject *values_, int64_t n_groups) {
    Matrix values = take(call, values_, "d", READ, ANY_SIZE);
    require(call, values.rows == 1 && values.cols <= 8, "wrong number of bitmaps");
    const int64_t bitmap_size = n_groups * (GROUP / 8);
    const uint8_t *bitmaps = take(call, bitmaps_, "B", READ, values.cols * bitmap_size).data;
    return (Mask){bitmaps, bitmap_size, values.cols, values.data};
}

static GroupList take_list(Call *call, PyObject *data_, PyObject *starts, PyObject *numbers,
                           int64_t n_groups, Scheme s) {
    Matrix data = take(call, data_, "B", READ, ANY_SIZE);
    GroupList list = {data.data, data.rows * data.cols};
    list.starts = take(call, starts, "q", READ, n_groups).data;
    list.numbers = take(call, numbers, "q", READ, n_groups).data;
    require(call, !call->failed && are_records_inside(list, n_groups, s),
            "a record lies outside the data");
    return list;
}

static MatrixSide take_side(Call *call, PyObject *affine_, PyObject *sums_, int64_t length) {
    const double *affine = take(call, affine_, "d", READ, 2 * length).data;
    return (MatrixSide){affine, take(call, sums_, "d", WRITE, 3 * length).data};
}

static PyObject *py_quantize_groups(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *x_, *scheme, *errors_, *guide, *affine_, *records_;
    Ordinary ordinary;
    unsigned long long first_group;
    EncoderTables tables;
    if (!PyArg_ParseTuple(args, "O&OKO(OfO)OO&O", parse_backend, &backend, &x_, &first_group,
                          &scheme, &errors_, &tables.rows_per_unit, &guide, &affine_,
                          parse_ordinary, &ordinary, &records_))
        return NULL;
    Call call = {0};
    Matrix x = take_groups(&call, x_, READ);
    Scheme s = take_scheme(&call, scheme);
    Matrix errors = take(&call, errors_, "H", READ, ANY_SIZE);
    tables.errors = errors.data;
    tables.n_rows = (int)errors.rows;
    tables.guide = take_guide(&call, guide);
    AffineMap affine = take_affine(&call, affine_);
    uint8_t *records = take(&call, records_, "B", WRITE, x.rows * record_size(s)).data;
    require(&call, !call.failed && is_valid_affine(&affine), "wrong layout");
    require(&call, errors.rows > 0 && errors.cols == 1 << s.index_bits, "wrong shape of errors");
    require(&call, tables.guide.n_terms <= GROUP_TERMS, "too many terms");
    bool is_clean = false;
    if (release_gil(&call))
        is_clean = backend->fixed_rate->quantize_groups(x, first_group, s, &tables, &affine,
                                                        ordinary, records);
    return finish(&call, is_clean);
}

static PyObject *py_dequantize_groups(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *records_, *decoding_, *bitmaps, *hole_values, *values_;
    unsigned long long first_group;
    if (!PyArg_ParseTuple(args, "O&OKO(OO)O", parse_backend, &backend, &records_, &first_group,
                          &decoding_, &bitmaps, &hole_values, &values_))
        return NULL;
    Call call = {0};
    Decoding decoding = take_decoding(&call, decoding_);
    Matrix values = take_groups(&call, values_, WRITE);
    const int64_t size = values.rows * record_size(decoding.scheme);
    const uint8_t *records = take(&call, records_, "B", READ, size).data;
    Mask mask = take_mask(&call, bitmaps, hole_values, values.rows);
    if (release_gil(&call))
        backend->fixed_rate->dequantize_groups(records, first_group, &decoding, mask, values);
    return finish(&call, 0);
}

static PyObject *py_dequantize_listed(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *data, *starts, *numbers, *decoding_, *bitmaps, *hole_values, *values_;
    if (!PyArg_ParseTuple(args, "O&OOOO(OO)O", parse_backend, &backend, &data, &starts, &numbers,
                          &decoding_, &bitmaps, &hole_values, &values_))
        return NULL;
    Call call = {0};
    Decoding decoding = take_decoding(&call, decoding_);
    Matrix values = take_groups(&call, values_, WRITE);
    GroupList list = take_list(&call, data, starts, numbers, values.rows, decoding.scheme);
    Mask mask = take_mask(&call, bitmaps, hole_values, values.rows);
    if (release_gil(&call)) backend->fixed_rate->dequantize_listed(list, &decoding, mask, values);
    return finish(&call, 0);
}

static PyObject *py_line_sums(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *x_, *affines[2], *sums[2];
    Ordinary ordinary;
    int has_holes;
    if (!PyArg_ParseTuple(args, "O&OO&pOOOO", parse_backend, &backend, &x_, parse_ordinary,
                          &ordinary, &has_holes, &affines[0], &affines[1], &sums[0], &sums[1]))
        return NULL;
    Call call = {0};
    Matrix x = take(&call, x_, "fd", READ, ANY_SIZE);
    MatrixSide rows = take_side(&call, affines[0], sums[0], x.rows);
    MatrixSide columns = take_side(&call, affines[1], sums[1], x.cols);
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
