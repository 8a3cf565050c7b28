/* Python bindings. Callers validate values; this file checks only what memory safety
 * needs, and releases the GIL around every loop. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <float.h>
#include <string.h>

#include "kernels.h"

static struct {
    const char *name;
    const Backend *loops;
} backends[3];
static int n_backends;

static void add_backend(const char *name, const Backend *loops) {
    backends[n_backends].name = name;
    backends[n_backends++].loops = loops;
}

/* Fastest first. The builtin also asks whether the operating system saves the registers. */
static void detect_backends(void) {
    n_backends = 0;
#ifdef HAVE_X86_BACKENDS
#define HAS __builtin_cpu_supports
    bool avx2 = HAS("avx2") && HAS("fma");
    if (avx2 && HAS("avx512f") && HAS("avx512bw") && HAS("avx512dq") && HAS("avx512vl"))
        add_backend("avx512", &avx512_backend);
    if (avx2) add_backend("avx2", &avx2_backend);
#endif
    add_backend("portable", &portable_backend);
}

/* The buffers of one call. After a failure the helpers do nothing, so a binding takes
 * all its arguments first and checks `failed` once. */
typedef struct {
    Py_buffer views[8];
    int n_views;
    bool failed;
} Call;

static void require(Call *call, bool condition, const char *message) {
    if (call->failed || condition) return;
    PyErr_SetString(PyExc_ValueError, message);
    call->failed = true;
}

enum { ANY_SIZE = -1, READ = 0, WRITE = PyBUF_WRITABLE };
static const char FLOATS[] = "fd", CODES[] = "BHIL";

/* A contiguous array in one of the struct module's `formats`; a vector counts as a row. */
static Matrix take(Call *call, PyObject *array, const char *formats, int access, int64_t size) {
    Py_buffer *view = &call->views[call->n_views];
    if (call->failed ||
        PyObject_GetBuffer(array, view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | access)) {
        call->failed = true;
        return (Matrix){0};
    }
    call->n_views++;
    const char *format = view->format + strspn(view->format, PY_LITTLE_ENDIAN ? "<=" : ">=");
    require(call, strlen(format) == 1 && strchr(formats, *format), "wrong dtype");
    require(call, !strchr("lL", *format) || view->itemsize == 4, "wrong dtype");
    require(call, view->ndim == 1 || view->ndim == 2, "wrong number of dimensions");
    if (call->failed) return (Matrix){0};
    Matrix m = {view->buf, view->ndim == 2 ? view->shape[0] : 1, view->shape[view->ndim - 1],
                (int)view->itemsize, view->itemsize == 4 ? FLT_MAX : DBL_MAX};
    require(call, size == ANY_SIZE || m.rows * m.cols == size, "wrong size");
    require(call, view->len == 0 || (uintptr_t)m.data % m.itemsize == 0, "misaligned array");
    return m;
}

static PyObject *finish(Call *call, int64_t result) {
    while (call->n_views) PyBuffer_Release(&call->views[--call->n_views]);
    return call->failed ? NULL : PyLong_FromLongLong(result);
}

/* Runs a kernel without the GIL. */
#define RUN(call, statement) \
    if (!call.failed) { \
        PyThreadState *thread = PyEval_SaveThread(); \
        statement; \
        PyEval_RestoreThread(thread); \
    }

static int parse_backend(PyObject *name, void *loops) {
    for (int i = 0; i < n_backends && PyUnicode_Check(name); i++)
        if (PyUnicode_CompareWithASCIIString(name, backends[i].name) == 0)
            return *(const Backend **)loops = backends[i].loops, 1;
    PyErr_SetString(PyExc_ValueError, "no such back end on this CPU");
    return 0;
}

static Features take_features(Call *call, PyObject *tuple, Matrix m) {
    PyObject *mean = NULL, *scale = NULL, *tables = NULL;
    int in_rows = 0;
    if (!call->failed)
        call->failed = !PyArg_ParseTuple(tuple, "OOOp", &mean, &scale, &tables, &in_rows);
    int64_t count = in_rows ? m.rows : m.cols;
    Features f = {.in_rows = in_rows};
    f.mean = take(call, mean, "d", READ, count).data;
    f.scale = take(call, scale, "d", READ, count).data;
    Matrix table = take(call, tables, "d", READ, ANY_SIZE);
    require(call, table.rows == 1 || table.rows == count, "one table, or one per feature");
    require(call, table.cols < INT32_MAX, "table too long");
    f.table = table.data;
    f.table_stride = table.rows == 1 ? 0 : table.cols;
    f.table_length = (int32_t)table.cols;
    return f;
}

static Guide take_guide(Call *call, PyObject *tuple) {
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

static PyObject *py_encode_spline(PyObject *self, PyObject *args) {
    const Backend *loops;
    PyObject *x_, *features, *guide_, *codes_;
    if (!PyArg_ParseTuple(args, "O&OOOO", parse_backend, &loops, &x_, &features, &guide_, &codes_))
        return NULL;
    Call call = {0};
    Matrix x = take(&call, x_, FLOATS, READ, ANY_SIZE);
    Features f = take_features(&call, features, x);
    Guide guide = take_guide(&call, guide_);
    Matrix codes = take(&call, codes_, CODES, WRITE, x.rows * x.cols);
    require(&call, f.table_length < 1 << 16, "too many levels");
    int seen = 0;
    RUN(call, seen = loops->encode_spline(x, f, &guide, codes))
    return finish(&call, seen);
}

static PyObject *py_encode_search(PyObject *self, PyObject *args) {
    const Backend *loops;
    PyObject *x_, *features, *codes_;
    int missing_code, seen = 0;
    if (!PyArg_ParseTuple(args, "O&OOiO", parse_backend, &loops, &x_, &features, &missing_code,
                          &codes_))
        return NULL;
    Call call = {0};
    Matrix x = take(&call, x_, FLOATS, READ, ANY_SIZE);
    Features f = take_features(&call, features, x);
    Matrix codes = take(&call, codes_, CODES, WRITE, x.rows * x.cols);
    RUN(call, seen = loops->encode_search(x, f, missing_code, codes))
    return finish(&call, seen);
}

static PyObject *py_decode(PyObject *self, PyObject *args) {
    const Backend *loops;
    PyObject *codes_, *features, *values_;
    if (!PyArg_ParseTuple(args, "O&OOO", parse_backend, &loops, &codes_, &features, &values_))
        return NULL;
    Call call = {0};
    Matrix codes = take(&call, codes_, CODES, READ, ANY_SIZE);
    Features f = take_features(&call, features, codes);
    Matrix values = take(&call, values_, FLOATS, WRITE, codes.rows * codes.cols);
    bool valid = false;
    RUN(call, valid = loops->decode(codes, f, values))
    return finish(&call, valid);
}

static PyObject *py_column_sums(PyObject *self, PyObject *args) {
    const Backend *loops;
    PyObject *x_, *centre_, *sums_;
    if (!PyArg_ParseTuple(args, "O&OOO", parse_backend, &loops, &x_, &centre_, &sums_)) return NULL;
    Call call = {0};
    Matrix x = take(&call, x_, FLOATS, READ, ANY_SIZE);
    const double *centre = take(&call, centre_, "d", READ, x.cols).data;
    double *sums = take(&call, sums_, "d", WRITE, 2 * x.cols).data;
    RUN(call, loops->column_sums(x, centre, sums))
    return finish(&call, 0);
}

static PyObject *py_penalised_partition(PyObject *self, PyObject *args) {
    PyObject *backend, *sums_, *starts_;
    double penalty;
    if (!PyArg_ParseTuple(args, "OOdO", &backend, &sums_, &penalty, &starts_)) return NULL;
    Call call = {0};
    Matrix starts = take(&call, starts_, "IL", WRITE, ANY_SIZE);
    const double *sums = take(&call, sums_, "d", READ, 3 * (starts.rows * starts.cols + 1)).data;
    int64_t n_runs = 0;
    RUN(call, n_runs = penalised_partition(sums, starts.rows * starts.cols, penalty, starts.data))
    if (n_runs < 0) call.failed = true, PyErr_NoMemory();
    return finish(&call, n_runs);
}

static Scheme take_scheme(Call *call, PyObject *tuple) {
    Scheme s = {0};
    PyObject *levels = NULL, *scales = NULL;
    if (!call->failed)
        call->failed = !PyArg_ParseTuple(tuple, "iiiOO(dd)", &s.bits, &s.block_size, &s.index_bits,
                                         &levels, &scales, &s.offset[0], &s.offset[1]);
    require(call, s.bits >= 1 && s.bits <= 8, "wrong bits");
    require(call, s.block_size >= 16 && GROUP % s.block_size == 0, "wrong block size");
    require(call, s.index_bits == 4 || s.index_bits == 6, "wrong index bits");
    if (call->failed) return (Scheme){.block_size = GROUP};
    s.levels = take(call, levels, "f", READ, 1 << s.bits).data;
    s.scales = take(call, scales, "f", READ, 1 << s.index_bits).data;
    return s;
}

static PyObject *py_quantize_groups(PyObject *self, PyObject *args) {
    const Backend *loops;
    PyObject *x_, *scheme, *errors_, *guide, *records_;
    unsigned long long first_group;
    Search search;
    if (!PyArg_ParseTuple(args, "O&OKO(OfO)O", parse_backend, &loops, &x_, &first_group, &scheme,
                          &errors_, &search.rows_per_unit, &guide, &records_))
        return NULL;
    Call call = {0};
    Matrix x = take(&call, x_, FLOATS, READ, ANY_SIZE);
    Scheme s = take_scheme(&call, scheme);
    Matrix errors = take(&call, errors_, "il", READ, ANY_SIZE);
    search.errors = errors.data;
    search.n_rows = (int)errors.rows;
    search.guide = take_guide(&call, guide);
    uint8_t *records = take(&call, records_, "B", WRITE, x.rows * record_size(s)).data;
    require(&call, x.cols == GROUP, "a row must be a group");
    require(&call, errors.rows > 0 && errors.cols == 1 << s.index_bits, "wrong shape of errors");
    require(&call, search.guide.n_terms <= GROUP_TERMS, "too many terms");
    bool all_finite = false;
    RUN(call, all_finite = loops->quantize_groups(x, first_group, s, &search, records))
    return finish(&call, all_finite);
}

static PyObject *py_dequantize_groups(PyObject *self, PyObject *args) {
    const Backend *loops;
    PyObject *records_, *scheme, *values_;
    unsigned long long first_group;
    if (!PyArg_ParseTuple(args, "O&OKOO", parse_backend, &loops, &records_, &first_group, &scheme,
                          &values_))
        return NULL;
    Call call = {0};
    Scheme s = take_scheme(&call, scheme);
    Matrix values = take(&call, values_, FLOATS, WRITE, ANY_SIZE);
    const uint8_t *records = take(&call, records_, "B", READ, values.rows * record_size(s)).data;
    require(&call, values.cols == GROUP, "a row must be a group");
    RUN(call, loops->dequantize_groups(records, first_group, s, values))
    return finish(&call, 0);
}

static PyObject *py_backends(PyObject *self, PyObject *args) {
    const char *formats[] = {"()", "(s)", "(ss)", "(sss)"};
    return Py_BuildValue(formats[n_backends], backends[0].name, backends[1].name, backends[2].name);
}

#define METHOD(name) {#name, py_##name, METH_VARARGS, NULL}

static PyMethodDef methods[] = {
    METHOD(backends),        METHOD(encode_spline),     METHOD(encode_search),
    METHOD(decode),          METHOD(column_sums),       METHOD(penalised_partition),
    METHOD(quantize_groups), METHOD(dequantize_groups), {0},
};

static PyModuleDef module = {PyModuleDef_HEAD_INIT, .m_name = "_native", .m_methods = methods};

PyMODINIT_FUNC PyInit__native(void) {
    detect_backends();
    return PyModuleDef_Init(&module);
}
