/* The Python functions of the kernels that summarise columns. */
#include "../call.h"
#include "coding.h"

static PyObject *py_column_sums(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *x_, *centre_, *sums_;
    if (!PyArg_ParseTuple(args, "O&OOO", parse_backend, &backend, &x_, &centre_, &sums_))
        return NULL;
    Call call = {0};
    Matrix x = take(&call, x_, "fd", READ, ANY_SIZE);
    const double *centre = take(&call, centre_, "d", READ, x.cols).data;
    double *sums = take(&call, sums_, "d", WRITE, 2 * x.cols).data;
    if (release_gil(&call)) backend->coding->column_sums(x, centre, sums);
    return finish(&call, 0);
}

static PyObject *py_weighted_sums(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *x_, *weights_, *centre_, *sums_;
    if (!PyArg_ParseTuple(args, "O&OOOO", parse_backend, &backend, &x_, &weights_, &centre_,
                          &sums_))
        return NULL;
    Call call = {0};
    Matrix x = take(&call, x_, "fd", READ, ANY_SIZE);
    const double *weights = take(&call, weights_, "d", READ, x.rows).data;
    const double *centre = take(&call, centre_, "d", READ, x.cols).data;
    double *sums = take(&call, sums_, "d", WRITE, 4 * x.cols).data;
    if (release_gil(&call)) backend->coding->weighted_sums(x, weights, centre, sums);
    return finish(&call, 0);
}

PyMethodDef sum_methods[] = {
    {"column_sums", py_column_sums, METH_VARARGS, NULL},
    {"weighted_sums", py_weighted_sums, METH_VARARGS, NULL},
    {0},
};
