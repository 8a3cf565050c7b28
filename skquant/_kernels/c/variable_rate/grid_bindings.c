/* The Python functions of the kernels between values and numbers. All their arrays are flat. */
#include "../call.h"
#include "variable_rate.h"

static int parse_grid(PyObject *tuple, void *grid) {
    Grid *g = grid;
    return PyArg_Parse(tuple, "(ddddd)", &g->base, &g->step, &g->gain, &g->low, &g->high);
}

static PyObject *py_to_numbers(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *x_, *numbers_;
    Grid grid;
    if (!PyArg_ParseTuple(args, "O&OO&O", parse_backend, &backend, &x_, parse_grid, &grid,
                          &numbers_))
        return NULL;
    Call call = {0};
    const Matrix x = take_flat(&call, x_, "fd", READ, ANY_SIZE);
    float *numbers = take_flat(&call, numbers_, "f", WRITE, x.cols).data;
    if (release_gil(&call)) backend->variable_rate->to_numbers(x, grid, numbers);
    return finish(&call, 0);
}

static PyObject *py_to_values(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *numbers_, *values_;
    Grid grid;
    if (!PyArg_ParseTuple(args, "O&OO&O", parse_backend, &backend, &numbers_, parse_grid, &grid,
                          &values_))
        return NULL;
    Call call = {0};
    const Matrix numbers = take_flat(&call, numbers_, "fd", READ, ANY_SIZE);
    const Matrix values = take_flat(&call, values_, "fd", WRITE, numbers.cols);
    if (release_gil(&call)) backend->variable_rate->to_values(numbers, grid, values);
    return finish(&call, 0);
}

static PyObject *py_find_suspects(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *x_, *y_, *positions_;
    double step, reach;
    if (!PyArg_ParseTuple(args, "O&OOddO", parse_backend, &backend, &x_, &y_, &step, &reach,
                          &positions_))
        return NULL;
    Call call = {0};
    const Matrix x = take_flat(&call, x_, "fd", READ, ANY_SIZE);
    const void *y = take_flat(&call, y_, x.itemsize == 4 ? "f" : "d", READ, x.cols).data;
    int32_t *positions = take_flat(&call, positions_, "i", WRITE, x.cols).data;
    int64_t count = 0;
    if (release_gil(&call))
        count = backend->variable_rate->find_suspects(x, y, step, reach, positions);
    return finish(&call, count);
}

static PyObject *py_find_faults(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *x_, *numbers_, *positions, *corrections, *is_beyond;
    Grid grid;
    BoundRule rule;
    if (!PyArg_ParseTuple(args, "O&OOO&((ddd)dd)OOO", parse_backend, &backend, &x_, &numbers_,
                          parse_grid, &grid, &rule.zone.size, &rule.zone.lowest, &rule.zone.highest,
                          &rule.reach, &rule.bound, &positions, &corrections, &is_beyond))
        return NULL;
    Call call = {0};
    const Matrix x = take_flat(&call, x_, "fd", READ, ANY_SIZE);
    const Matrix numbers = take_flat(&call, numbers_, "fd", READ, x.cols);
    Faults faults;
    faults.positions = take_flat(&call, positions, "q", WRITE, x.cols).data;
    faults.corrections = take_flat(&call, corrections, "f", WRITE, x.cols).data;
    faults.is_beyond = take_flat(&call, is_beyond, "?", WRITE, x.cols).data;
    int64_t count = 0;
    if (release_gil(&call))
        count = backend->variable_rate->find_faults(x, numbers, grid, rule, faults);
    return finish(&call, count);
}

static PyObject *py_sum_differences(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *x_, *y_, *sums_;
    double scale;
    if (!PyArg_ParseTuple(args, "O&OOdO", parse_backend, &backend, &x_, &y_, &scale, &sums_))
        return NULL;
    Call call = {0};
    const Matrix x = take_flat(&call, x_, "fd", READ, ANY_SIZE);
    const Matrix y = take_flat(&call, y_, x.itemsize == 4 ? "f" : "d", READ, ANY_SIZE);
    double *sums = take_flat(&call, sums_, "d", WRITE, 2).data;
    require(&call, y.cols == x.cols || y.cols == SUM_LANES, "wrong size");
    if (release_gil(&call)) backend->variable_rate->sum_differences(x, y, scale, sums);
    return finish(&call, 0);
}

static PyObject *py_compress(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *x_, *counts_;
    Compressor compressor;
    if (!PyArg_ParseTuple(args, "O&O(ddd)O", parse_backend, &backend, &x_, &compressor.knee,
                          &compressor.step, &compressor.snap, &counts_))
        return NULL;
    Call call = {0};
    const Matrix x = take_flat(&call, x_, "fd", READ, ANY_SIZE);
    const Matrix counts = take_flat(&call, counts_, "fd", WRITE, x.cols);
    if (release_gil(&call)) backend->variable_rate->compress(x, compressor, counts);
    return finish(&call, 0);
}

static PyObject *py_expand(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *numbers_, *negative_, *values_;
    Grid grid;
    double knee;
    if (!PyArg_ParseTuple(args, "O&OO&dOO", parse_backend, &backend, &numbers_, parse_grid, &grid,
                          &knee, &negative_, &values_))
        return NULL;
    Call call = {0};
    const Matrix numbers = take_flat(&call, numbers_, "fd", READ, ANY_SIZE);
    const uint8_t *negative =
        negative_ == Py_None ? NULL : take_flat(&call, negative_, "?", READ, numbers.cols).data;
    const Matrix values = take_flat(&call, values_, "fd", WRITE, numbers.cols);
    if (release_gil(&call)) backend->variable_rate->expand(numbers, grid, knee, negative, values);
    return finish(&call, 0);
}

static PyObject *py_find_beyond(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *x_, *y_, *positions_;
    double rtol, atol;
    if (!PyArg_ParseTuple(args, "O&OOddO", parse_backend, &backend, &x_, &y_, &rtol, &atol,
                          &positions_))
        return NULL;
    Call call = {0};
    const Matrix x = take_flat(&call, x_, "fd", READ, ANY_SIZE);
    const void *y = take_flat(&call, y_, x.itemsize == 4 ? "f" : "d", READ, x.cols).data;
    const Matrix positions = take_flat(&call, positions_, "iq", WRITE, x.cols);
    int64_t count = 0;
    if (release_gil(&call))
        count = backend->variable_rate->find_beyond(x, y, rtol, atol, positions);
    return finish(&call, count);
}

PyMethodDef grid_methods[] = {
    {"to_numbers", py_to_numbers, METH_VARARGS, NULL},
    {"to_values", py_to_values, METH_VARARGS, NULL},
    {"find_suspects", py_find_suspects, METH_VARARGS, NULL},
    {"find_faults", py_find_faults, METH_VARARGS, NULL},
    {"sum_differences", py_sum_differences, METH_VARARGS, NULL},
    {"compress", py_compress, METH_VARARGS, NULL},
    {"expand", py_expand, METH_VARARGS, NULL},
    {"find_beyond", py_find_beyond, METH_VARARGS, NULL},
    {0},
};
