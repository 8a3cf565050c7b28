/* The Python functions of the kernels in encoder/probes.h and encoder/runs.h.
 * Those that look only at a sample keep the GIL, since getting it back could take longer. */
#include "../call.h"
#include "../numbers.h"
#include "variable_rate.h"

static Matrix take_tile(Call *call, PyObject *array, const char *formats) {
    const Matrix values = take_flat(call, array, formats, READ, ANY_SIZE);
    require(call, 0 < values.cols && values.cols <= MAX_TILE_SIZE, "wrong size");
    return values;
}

/* Copies the positions, which must lie from 0 to `last`. */
static void take_sample(Call *call, PyObject *array, int64_t last, Sample *sample) {
    const Matrix positions = take_flat(call, array, "iq", READ, ANY_SIZE);
    require(call, positions.cols <= SAMPLE_SIZE, "too many places");
    sample->count = call->failed ? 0 : (int)positions.cols;
    uint64_t largest = 0; /* A negative position looks huge. */
    for (int i = 0; i < sample->count; i++) {
        const uint64_t position = bits_at(positions.itemsize, positions.data, i);
        largest = position > largest ? position : largest;
        sample->at[i] = (int32_t)position;
    }
    require(call, last >= 0 && largest <= (uint64_t)last, "a place is outside the tile");
}

static PyObject *py_tally_sample(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *numbers_, *holes_, *places, *tallies_;
    int of_differences;
    if (!PyArg_ParseTuple(args, "O&OOOpO", parse_backend, &backend, &numbers_, &holes_, &places,
                          &of_differences, &tallies_))
        return NULL;
    Call call = {0};
    Sample sample;
    const Matrix numbers = take_tile(&call, numbers_, "fdq");
    const uint8_t *holes =
        holes_ == Py_None ? NULL : take_flat(&call, holes_, "?", READ, numbers.cols).data;
    take_sample(&call, places, numbers.cols - 1, &sample);
    int64_t *tallies = take_flat(&call, tallies_, "q", WRITE, N_TALLIES).data;
    if (!call.failed)
        backend->variable_rate->tally_sample(numbers, holes, &sample, of_differences, tallies);
    return finish(&call, 0);
}

static PyObject *py_count_even_stretches(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *x_, *starts_, *counts_;
    double epsilon;
    if (!PyArg_ParseTuple(args, "O&OOdO", parse_backend, &backend, &x_, &starts_, &epsilon,
                          &counts_))
        return NULL;
    Call call = {0};
    Sample starts;
    const Matrix x = take_tile(&call, x_, "fd");
    take_sample(&call, starts_, x.cols - STRETCH_LENGTH, &starts);
    int64_t *counts = take_flat(&call, counts_, "q", WRITE, 2).data;
    if (!call.failed) backend->variable_rate->count_even_stretches(x, &starts, epsilon, counts);
    return finish(&call, 0);
}

static PyObject *py_has_earlier_match(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *x_, *offsets_;
    int first, start;
    if (!PyArg_ParseTuple(args, "O&OOii", parse_backend, &backend, &x_, &offsets_, &first, &start))
        return NULL;
    Call call = {0};
    Sample offsets;
    const Matrix x = take_tile(&call, x_, "BHIQ");
    require(&call, 0 <= first && first <= start, "wrong window");
    take_sample(&call, offsets_, x.cols - 1 - start, &offsets);
    bool found = false;
    if (release_gil(&call))
        found = backend->variable_rate->has_earlier_match(x, &offsets, first, start);
    return finish(&call, found);
}

static PyObject *py_find_phases(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *x_, *phases_;
    double step, zone_size;
    if (!PyArg_ParseTuple(args, "O&OddO", parse_backend, &backend, &x_, &step, &zone_size,
                          &phases_))
        return NULL;
    Call call = {0};
    const Matrix x = take_flat(&call, x_, "fd", READ, ANY_SIZE);
    uint8_t *phases = take_flat(&call, phases_, "B", WRITE, x.cols).data;
    if (x.cols <= SAMPLE_SIZE ? !call.failed : release_gil(&call))
        backend->variable_rate->find_phases(x, step, zone_size, phases);
    return finish(&call, 0);
}

static PyObject *py_find_runs(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *kinds_, *values_, *lengths_;
    int length, width;
    if (!PyArg_ParseTuple(args, "O&OiiOO", parse_backend, &backend, &kinds_, &length, &width,
                          &values_, &lengths_))
        return NULL;
    Call call = {0};
    const Matrix kinds = take_tile(&call, kinds_, "B");
    require(&call, length > 0 && width > 0 && kinds.cols % ((int64_t)length * width) == 0,
            "wrong shape");
    uint8_t *values = take_flat(&call, values_, "B", WRITE, kinds.cols).data;
    int32_t *lengths =
        lengths_ == Py_None ? NULL : take_flat(&call, lengths_, "i", WRITE, kinds.cols).data;
    int n_runs = 0;
    if (release_gil(&call))
        n_runs = backend->variable_rate->find_runs(kinds, length, width, values, lengths);
    return finish(&call, n_runs);
}

PyMethodDef probe_methods[] = {
    {"tally_sample", py_tally_sample, METH_VARARGS, NULL},
    {"count_even_stretches", py_count_even_stretches, METH_VARARGS, NULL},
    {"has_earlier_match", py_has_earlier_match, METH_VARARGS, NULL},
    {"find_phases", py_find_phases, METH_VARARGS, NULL},
    {"find_runs", py_find_runs, METH_VARARGS, NULL},
    {0},
};
