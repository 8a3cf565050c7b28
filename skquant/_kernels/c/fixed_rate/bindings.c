/* The Python functions of the fixed-rate coder's kernels. */
#include "../call.h"
#include "fixed_rate.h"

static Scheme take_scheme(Call *call, PyObject *tuple) {
    Scheme s = {0};
    PyObject *levels = NULL, *scales = NULL;
    if (!call->failed)
        call->failed = !PyArg_ParseTuple(tuple, "iiiOO(dd)", &s.bits, &s.block_size, &s.index_bits,
                                         &levels, &scales, &s.offset[0], &s.offset[1]);
    require(call, s.bits >= 1 && s.bits <= 8, "wrong bits");
    require(call, s.block_size >= SMALLEST_BLOCK && GROUP % s.block_size == 0, "wrong block size");
    require(call, s.index_bits == 4 || s.index_bits == 6, "wrong index bits");
    if (call->failed) return (Scheme){.block_size = GROUP};
    s.levels = take(call, levels, "f", READ, 1 << s.bits).data;
    s.scales = take(call, scales, "f", READ, 1 << s.index_bits).data;
    return s;
}

static PyObject *py_quantize_groups(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *x_, *scheme, *errors_, *guide, *records_;
    unsigned long long first_group;
    Search search;
    if (!PyArg_ParseTuple(args, "O&OKO(OfO)O", parse_backend, &backend, &x_, &first_group, &scheme,
                          &errors_, &search.rows_per_unit, &guide, &records_))
        return NULL;
    Call call = {0};
    Matrix x = take(&call, x_, "fd", READ, ANY_SIZE);
    Scheme s = take_scheme(&call, scheme);
    Matrix errors = take(&call, errors_, "i", READ, ANY_SIZE);
    search.errors = errors.data;
    search.n_rows = (int)errors.rows;
    search.guide = take_guide(&call, guide);
    uint8_t *records = take(&call, records_, "B", WRITE, x.rows * record_size(s)).data;
    require(&call, x.cols == GROUP, "a row must be a group");
    require(&call, errors.rows > 0 && errors.cols == 1 << s.index_bits, "wrong shape of errors");
    require(&call, search.guide.n_terms <= GROUP_TERMS, "too many terms");
    bool all_finite = false;
    if (release_gil(&call))
        all_finite = backend->fixed_rate->quantize_groups(x, first_group, s, &search, records);
    return finish(&call, all_finite);
}

static PyObject *py_dequantize_groups(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *records_, *scheme, *values_;
    unsigned long long first_group;
    if (!PyArg_ParseTuple(args, "O&OKOO", parse_backend, &backend, &records_, &first_group, &scheme,
                          &values_))
        return NULL;
    Call call = {0};
    Scheme s = take_scheme(&call, scheme);
    Matrix values = take(&call, values_, "fd", WRITE, ANY_SIZE);
    const uint8_t *records = take(&call, records_, "B", READ, values.rows * record_size(s)).data;
    require(&call, values.cols == GROUP, "a row must be a group");
    if (release_gil(&call)) backend->fixed_rate->dequantize_groups(records, first_group, s, values);
    return finish(&call, 0);
}

PyMethodDef fixed_rate_methods[] = {
    {"quantize_groups", py_quantize_groups, METH_VARARGS, NULL},
    {"dequantize_groups", py_dequantize_groups, METH_VARARGS, NULL},
    {0},
};
