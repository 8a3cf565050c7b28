/* The Python function of the fit. `_arrays/fixed_rate/encoding/fitting/compiled.py` calls it. */
#include "../call.h"
#include "encoder/fitting/fit.h"
#include "fixed_rate.h"

typedef struct {
    Fit fit; /* It comes first, so that its address leads to the other fields. */
    Call call;
    PyObject *list_size;
} FitCall;

/* The Python function takes the bytes of the doubles. */
static double ask_for_list_size(Fit *fit, const double *integers, int64_t n) {
    FitCall *c = (FitCall *)fit;
    PyEval_RestoreThread(c->call.thread);
    PyObject *result =
        PyObject_CallFunction(c->list_size, "y#", integers, (Py_ssize_t)(n * sizeof *integers));
    const double size = result ? PyFloat_AsDouble(result) : 0;
    Py_XDECREF(result);
    c->call.failed = PyErr_Occurred();
    c->call.thread = PyEval_SaveThread();
    if (c->call.failed) give_up(fit);
    return size;
}

static double take_attribute(Call *call, PyObject *module, const char *name) {
    PyObject *attribute = call->failed ? NULL : PyObject_GetAttrString(module, name);
    const double value = attribute ? PyFloat_AsDouble(attribute) : 0;
    Py_XDECREF(attribute);
    call->failed |= PyErr_Occurred() != NULL;
    return value;
}

static Tuning take_tuning(Call *call, PyObject *module) {
    Tuning tuning;
#define TAKE(name) tuning.name = take_attribute(call, module, #name);
    FOR_EACH_TUNED(TAKE)
    return tuning;
}

/* Returns the number of lines. The rows of `fit->x` must be made of whole axes. */
static int64_t take_shape(Call *call, PyObject *shape_, Fit *fit) {
    const Matrix shape = take(call, shape_, "q", READ, ANY_SIZE);
    require(call, shape.rows == 1 && shape.cols <= MOST_FITTED_AXES, "too many axes");
    const int64_t size = fit->x.rows * fit->x.cols;
    int64_t n_lines = 0, product = 1;
    bool has_split = false;
    for (; !call->failed && fit->n_axes < shape.cols; fit->n_axes++) {
        const int64_t length = fit->shape[fit->n_axes] = ((int64_t *)shape.data)[fit->n_axes];
        require(call, length > 0 && length <= size / product, "wrong shape");
        if (!call->failed) n_lines += length, has_split |= (product *= length) == fit->x.rows;
    }
    require(call, !fit->n_axes || (has_split && product == size), "wrong shape");
    return n_lines;
}

static CentreSample take_sample(Call *call, PyObject *starts_, const Fit *fit) {
    const Matrix starts = take(call, starts_, "q", READ, ANY_SIZE);
    const CentreSample sample = {starts.data, starts.rows * starts.cols};
    const double run = fit->tuning.CENTRE_RUN, size = (double)(fit->x.rows * fit->x.cols);
    for (int64_t k = 0; !call->failed && k < sample.n_runs; k++)
        require(call, run >= 1 && sample.starts[k] >= 0 && sample.starts[k] + run <= size,
                "a run lies outside the array");
    require(call, sample.n_runs > 0, "no sample");
    return sample;
}

/* Returns whether it has fitted the structure. */
static PyObject *py_fit_structure(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *x, *shape, *starts, *tuning, *table_, *numbers_;
    FitCall c = {0};
    Fit *fit = &c.fit;
    Ordinary *o = &fit->ordinary;
    if (!PyArg_ParseTuple(args, "O&OO(dd(dd))iiOddOOOO", parse_backend, &backend, &x, &shape,
                          &o->low, &o->high, &o->below, &o->above, &fit->exponent, &fit->precision,
                          &starts, &fit->noise, &fit->budget, &tuning, &c.list_size, &table_,
                          &numbers_))
        return NULL;
    fit->x = take(&c.call, x, "fd", READ, ANY_SIZE);
    fit->tuning = take_tuning(&c.call, tuning);
    fit->line_sums = backend->fixed_rate->line_sums, fit->list_size = ask_for_list_size;
    const int64_t n_lines = take_shape(&c.call, shape, fit);
    const CentreSample sample = take_sample(&c.call, starts, fit);
    const Matrix table = take(&c.call, table_, "d", WRITE, N_LINE_ROWS * n_lines);
    require(&c.call, table.rows == N_LINE_ROWS, "wrong shape of table");
    double *numbers = take(&c.call, numbers_, "d", WRITE, N_FIT_NUMBERS + fit->n_axes).data;
    const bool has_fitted = release_gil(&c.call) && fit_structure(fit, sample, table, numbers);
    return finish(&c.call, has_fitted);
}

PyMethodDef fit_methods[] = {{"fit_structure", py_fit_structure, METH_VARARGS, NULL}, {0}};
