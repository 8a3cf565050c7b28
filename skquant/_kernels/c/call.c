/* Turns Python's arguments into checked C ones; call.h describes each function. */
#include "call.h"

#include <float.h>
#include <string.h>

void require(Call *call, bool condition, const char *message) {
    if (call->failed || condition) return;
    PyErr_SetString(PyExc_ValueError, message);
    call->failed = true;
}

/* Returns the letter of a buffer of plain numbers in native byte order, or 0. */
static char format_of(const Py_buffer *view) {
    const char *format = view->format + strspn(view->format, PY_LITTLE_ENDIAN ? "@=<" : "@=>");
    if (strlen(format) != 1) return 0;
    if (strchr("ln", *format)) return view->itemsize == 4 ? 'i' : 'q';
    if (strchr("LN", *format)) return view->itemsize == 4 ? 'I' : 'Q';
    return *format;
}

static double largest_float(int itemsize) {
    return itemsize == 2 ? 65504 : itemsize == 4 ? FLT_MAX : DBL_MAX;
}

Matrix take(Call *call, PyObject *array, const char *formats, int access, int64_t size) {
    require(call, call->n_views < MAX_BUFFERS, "too many arrays");
    Py_buffer *view = &call->views[call->n_views];
    if (call->failed ||
        PyObject_GetBuffer(array, view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | access)) {
        call->failed = true;
        return (Matrix){0};
    }
    call->n_views++;
    char format = format_of(view);
    require(call, format && strchr(formats, format), "wrong dtype");
    require(call, view->ndim == 1 || view->ndim == 2, "wrong number of dimensions");
    if (call->failed) return (Matrix){0};
    Matrix m = {view->buf,
                view->ndim == 2 ? view->shape[0] : 1,
                view->shape[view->ndim - 1],
                (int)view->itemsize,
                format,
                largest_float((int)view->itemsize)};
    require(call, size == ANY_SIZE || m.rows * m.cols == size, "wrong size");
    require(call, view->len == 0 || (uintptr_t)m.data % m.itemsize == 0, "misaligned array");
    return m;
}

Matrix take_flat(Call *call, PyObject *array, const char *formats, int access, int64_t size) {
    const Matrix flat = take(call, array, formats, access, size);
    require(call, flat.rows == 1, "the array must be flat");
    return flat;
}

Guide take_guide(Call *call, PyObject *tuple) {
    Guide guide = {0};
    PyObject *terms_ = NULL;
    int raw = 0;
    if (!call->failed) call->failed = !PyArg_ParseTuple(tuple, "Ofp", &terms_, &guide.margin, &raw);
    Matrix terms = take(call, terms_, "f", READ, ANY_SIZE);
    require(call, terms.cols == 3 && terms.rows <= MAX_TERMS, "wrong shape of terms");
    if (!call->failed) memcpy(guide.terms, terms.data, terms.rows * sizeof(Term));
    guide.n_terms = (int)terms.rows;
    guide.raw_thresholds = raw;
    return guide;
}

bool release_gil(Call *call) {
    if (!call->failed) call->thread = PyEval_SaveThread();
    return !call->failed;
}

PyObject *finish(Call *call, int64_t result) {
    if (call->thread) PyEval_RestoreThread(call->thread);
    while (call->n_views) PyBuffer_Release(&call->views[--call->n_views]);
    if (call->out_of_memory) return PyErr_NoMemory();
    return call->failed ? NULL : PyLong_FromLongLong(result);
}
