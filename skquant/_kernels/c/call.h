/* What every binding does: take its arguments, run one loop without the GIL, and finish.
 * Python validates values; a binding checks only what memory safety needs. */
#pragma once

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "backend.h"
#include "types.h"

enum { MAX_BUFFERS = 16 };

/* One call from Python, which starts zeroed. After a failure the helpers do nothing, so a
 * binding takes all its arguments first, and `release_gil` checks them once. */
typedef struct {
    Py_buffer views[MAX_BUFFERS];
    int n_views;
    bool failed;
    bool out_of_memory;    /* may be set without the GIL; `finish` raises the error */
    PyThreadState *thread; /* while the GIL is released */
} Call;

enum { ANY_SIZE = -1, READ = 0, WRITE = PyBUF_WRITABLE };

/* A converter for "O&", from a back end's name to a `const Backend *`. */
int parse_backend(PyObject *name, void *backend);

/* Fails the call with a ValueError unless `condition` holds. */
void require(Call *call, bool condition, const char *message);

/* Takes a contiguous array of `size` values; a vector counts as a row. `formats` lists the struct
 * module's letters: "bhiq" and "BHIQ" for integers of 8 to 64 bits, "efd" for floats of 16 to 64.
 * A C long, whose width varies, counts as the letter of its width. */
Matrix take(Call *call, PyObject *array, const char *formats, int access, int64_t size);

/* Like `take`, but refuses a matrix. */
Matrix take_flat(Call *call, PyObject *array, const char *formats, int access, int64_t size);

Guide take_guide(Call *call, PyObject *tuple);

/* Returns whether the loop may run. If so, Python is out of bounds until `finish`. */
bool release_gil(Call *call);

/* Takes the GIL back and releases the buffers. Returns `result`, or NULL after a failure. */
PyObject *finish(Call *call, int64_t result);
