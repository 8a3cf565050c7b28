/* The Python function of the survey's kernel. */
#include "../call.h"
#include "survey.h"

static PyObject *py_find_ends(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *x_, *ends_;
    if (!PyArg_ParseTuple(args, "O&OO", parse_backend, &backend, &x_, &ends_)) return NULL;
    Call call = {0};
    Matrix x = take(&call, x_, "bhiqBHIQefd", READ, ANY_SIZE);
    void *ends = take(&call, ends_, (char[]){x.format, 0}, WRITE, 2 * VALUES_AT_AN_END).data;
    return finish(&call, release_gil(&call) ? backend->survey->find_ends(x, ends) : 0);
}

PyMethodDef survey_methods[] = {
    {"find_ends", py_find_ends, METH_VARARGS, NULL},
    {0},
};
