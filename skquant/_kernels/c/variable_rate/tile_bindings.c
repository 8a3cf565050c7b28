/* The Python function that decodes a whole tile, through the C decoder and a back end's loops. */
#include "../call.h"
#include "../decoder/tiles/tile.h"

/* The array holds `low`, `high` and the markers, in the tile's type. */
static Extent take_clamp(Call *call, PyObject *array) {
    const Matrix stored = take(call, array, "efd?bhiqBHIQ", READ, ANY_SIZE);
    require(call, stored.rows == 1 && stored.cols >= 2 && stored.cols <= 2 + MOST_MARKERS,
            "wrong size");
    if (call->failed) return (Extent){0};
    const TypeKind kind = strchr("efd", stored.format)    ? FLOAT_KIND
                          : strchr("bhiq", stored.format) ? SIGNED_KIND
                          : stored.format == '?'          ? BOOL_KIND
                                                          : UNSIGNED_KIND;
    Extent clamp = {.type = {kind, stored.itemsize}, .n_markers = (int)stored.cols - 2};
    clamp.low = bits_at(stored.itemsize, stored.data, 0);
    clamp.high = bits_at(stored.itemsize, stored.data, 1);
    for (int i = 0; i < clamp.n_markers; i++)
        clamp.markers[i] = bits_at(stored.itemsize, stored.data, 2 + i);
    return clamp;
}

/* Unlike `take`, this accepts any strides and any number of axes. */
static Destination take_destination(Call *call, PyObject *array, int itemsize) {
    Py_buffer *view = &call->views[call->n_views];
    if (!call->failed) call->failed = PyObject_GetBuffer(array, view, PyBUF_STRIDED) != 0;
    if (call->failed) return (Destination){0};
    call->n_views++;
    require(call, view->itemsize == itemsize, "wrong dtype");
    require(call, view->ndim >= 1 && view->ndim <= SKQ_MAX_NDIM, "wrong number of dimensions");
    require(call, view->len > 0 && view->len / itemsize <= MAX_TILE_SIZE, "wrong size");
    Destination to = {.ndim = view->ndim, .out = view->buf};
    for (int axis = 0; !call->failed && axis < to.ndim; axis++)
        to.shape[axis] = (int)view->shape[axis], to.strides[axis] = view->strides[axis];
    to.n_rows = to.shape[0];
    return to;
}

/* Returns None, or the name of the field that is damaged. */
static PyObject *py_decode_tile(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *data_, *clamp_, *out;
    if (!PyArg_ParseTuple(args, "O&OOO", parse_backend, &backend, &data_, &clamp_, &out))
        return NULL;
    Call call = {0};
    const Matrix data = take(&call, data_, "B", READ, ANY_SIZE);
    const Extent clamp = take_clamp(&call, clamp_);
    const Destination to = take_destination(&call, out, clamp.type.itemsize);
    Reader reader = {.rest = {data.data, (size_t)(data.rows * data.cols)}, .loops = backend->decoder};
    if (release_gil(&call)) decode_tile(&reader, &clamp, &to);
    call.out_of_memory = reader.status == SKQ_OUT_OF_MEMORY;
    PyObject *finished = finish(&call, 0);
    if (!finished) return NULL;
    Py_DECREF(finished);
    return Py_BuildValue("z", reader.damaged_field);
}

PyMethodDef tile_methods[] = {{"decode_tile", py_decode_tile, METH_VARARGS, NULL}, {0}};
