/* The extension module: finds the back ends that this CPU can run, and adds each family's
 * bindings. */
#include "call.h"
#include "cpu.h"

extern PyMethodDef coding_methods[];
extern PyMethodDef fit_methods[];
extern PyMethodDef fixed_rate_methods[];
extern PyMethodDef mixed_width_methods[];
extern PyMethodDef sum_methods[];
extern PyMethodDef survey_methods[];
extern PyMethodDef plane_methods[];
extern PyMethodDef grid_methods[];
extern PyMethodDef probe_methods[];
extern PyMethodDef tile_methods[];

static PyMethodDef *const families[] = {
    coding_methods, fit_methods,   fixed_rate_methods, mixed_width_methods, sum_methods,
    survey_methods, plane_methods, grid_methods,       probe_methods,       tile_methods,
};

static struct {
    const char *name;
    const Backend *loops;
} backends[3];
static int n_backends;

static void add_backend(const char *name, const Backend *loops) {
    backends[n_backends].name = name;
    backends[n_backends++].loops = loops;
}

/* Lists the back ends, the fastest first. */
static void detect_backends(void) {
    n_backends = 0;
#ifdef HAVE_X86_BACKENDS
    if (runs_avx512()) add_backend("avx512", &avx512_backend);
    if (runs_avx2()) add_backend("avx2", &avx2_backend);
#endif
    add_backend("portable", &portable_backend);
}

int parse_backend(PyObject *name, void *backend) {
    for (int i = 0; i < n_backends && PyUnicode_Check(name); i++)
        if (PyUnicode_CompareWithASCIIString(name, backends[i].name) == 0)
            return *(const Backend **)backend = backends[i].loops, 1;
    PyErr_SetString(PyExc_ValueError, "no such back end on this CPU");
    return 0;
}

static PyObject *py_backends(PyObject *self, PyObject *args) {
    const char *formats[] = {"()", "(s)", "(ss)", "(sss)"};
    return Py_BuildValue(formats[n_backends], backends[0].name, backends[1].name, backends[2].name);
}

static int add_families(PyObject *module) {
    for (size_t i = 0; i < sizeof families / sizeof *families; i++)
        if (PyModule_AddFunctions(module, families[i]) < 0) return -1;
    return 0;
}

static PyMethodDef methods[] = {{"backends", py_backends, METH_NOARGS, NULL}, {0}};
static PyModuleDef_Slot slots[] = {
    {Py_mod_exec, (void *)add_families},
#ifdef Py_GIL_DISABLED
    {Py_mod_gil, Py_MOD_GIL_NOT_USED},
#endif
    {0},
};
static PyModuleDef module = {PyModuleDef_HEAD_INIT, .m_name = "_native", .m_methods = methods,
                             .m_slots = slots};

PyMODINIT_FUNC PyInit__native(void) {
    detect_backends();
    return PyModuleDef_Init(&module);
}
