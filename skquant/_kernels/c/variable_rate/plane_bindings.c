/* The Python functions of the kernels that transform and code a plane. They check only that the
 * arrays fit the shape. The kernels themselves refuse a tree or a stream that is not valid. */
#include "../call.h"
#include "variable_rate.h"

/* Returns a tree with the shape in a tuple, and no nodes yet. */
static Tree take_shape(Call *call, PyObject *shape) {
    Tree tree = {0};
    int *n = tree.shape;
    if (!call->failed) call->failed = !PyArg_ParseTuple(shape, "iiii", n, n + 1, n + 2, n + 3);
    require(call, plane_size(&tree), "wrong shape of plane");
    return tree;
}

static Tree take_tree(Call *call, PyObject *shape, PyObject *nodes_) {
    Tree tree = take_shape(call, shape);
    const Matrix nodes = take(call, nodes_, "B", READ, ANY_SIZE);
    if (!call->failed) set_nodes(&tree, nodes.data, nodes.rows * nodes.cols);
    return tree;
}

static float *take_numbers(Call *call, PyObject *numbers, const Tree *tree) {
    return take(call, numbers, "f", WRITE, plane_size(tree)).data;
}

/* Like `finish`, but turns NO_MEMORY into a MemoryError. */
static PyObject *finish_with(Call *call, int64_t result) {
    call->out_of_memory = result == NO_MEMORY;
    return finish(call, result);
}

static PyObject *py_grow_tree(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *numbers_, *shape, *nodes_;
    SplitPolicy policy;
    if (!PyArg_ParseTuple(args, "O&OO!(piii)O", parse_backend, &backend, &numbers_, &PyTuple_Type,
                          &shape, &policy.reversible, &policy.smallest_split,
                          &policy.values_per_trial, &policy.level_penalty, &nodes_))
        return NULL;
    Call call = {0};
    Tree tree = take_shape(&call, shape);
    float *numbers = take_numbers(&call, numbers_, &tree);
    uint8_t *nodes = take(&call, nodes_, "B", WRITE, MAX_TREE_NODES).data;
    require(&call, policy.smallest_split > 1 && policy.values_per_trial > 0, "wrong policy");
    int64_t n_nodes = 0;
    if (release_gil(&call)) n_nodes = backend->variable_rate->grow_tree(numbers, &tree, policy);
    if (n_nodes > 0) memcpy(nodes, tree.nodes, n_nodes);
    return finish_with(&call, n_nodes);
}

static PyObject *transform_plane(PyObject *args, bool joins) {
    const Backend *backend;
    PyObject *numbers_, *shape, *nodes;
    if (!PyArg_ParseTuple(args, "O&OO!O", parse_backend, &backend, &numbers_, &PyTuple_Type, &shape,
                          &nodes))
        return NULL;
    Call call = {0};
    const Tree tree = take_tree(&call, shape, nodes);
    float *numbers = take_numbers(&call, numbers_, &tree);
    const VariableRateLoops *loops = backend->variable_rate;
    int64_t result = 0;
    if (release_gil(&call))
        result = (joins ? loops->join_bands : loops->split_bands)(numbers, &tree);
    return finish_with(&call, result);
}

static PyObject *py_split_bands(PyObject *self, PyObject *args) {
    return transform_plane(args, false);
}

static PyObject *py_join_bands(PyObject *self, PyObject *args) {
    return transform_plane(args, true);
}

static PyObject *py_encode_bands(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *numbers_, *shape, *nodes, *out_;
    int n_states;
    if (!PyArg_ParseTuple(args, "O&OO!OiO", parse_backend, &backend, &numbers_, &PyTuple_Type,
                          &shape, &nodes, &n_states, &out_))
        return NULL;
    Call call = {0};
    const Tree tree = take_tree(&call, shape, nodes);
    float *numbers = take_numbers(&call, numbers_, &tree);
    const Matrix out = take(&call, out_, "B", WRITE, ANY_SIZE);
    int64_t size = 0;
    if (release_gil(&call))
        size = backend->variable_rate->encode_bands(numbers, &tree, n_states, out.data,
                                                    out.rows * out.cols);
    return finish_with(&call, size);
}

static PyObject *py_decode_bands(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *data_, *shape, *nodes, *holes_, *numbers_;
    int n_states;
    if (!PyArg_ParseTuple(args, "O&OO!OiOO", parse_backend, &backend, &data_, &PyTuple_Type, &shape,
                          &nodes, &n_states, &holes_, &numbers_))
        return NULL;
    Call call = {0};
    const Tree tree = take_tree(&call, shape, nodes);
    const Matrix data = take(&call, data_, "B", READ, ANY_SIZE);
    const uint8_t *holes =
        holes_ == Py_None ? NULL : take(&call, holes_, "B", READ, plane_size(&tree)).data;
    float *numbers = take_numbers(&call, numbers_, &tree);
    int64_t result = 0;
    if (release_gil(&call))
        result = backend->variable_rate->decode_bands(data.data, data.rows * data.cols, &tree,
                                                      n_states, holes, numbers);
    return finish_with(&call, result);
}

static PyObject *py_count_energies(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *numbers_, *counts_;
    if (!PyArg_ParseTuple(args, "O&OO", parse_backend, &backend, &numbers_, &counts_)) return NULL;
    Call call = {0};
    const Matrix numbers = take(&call, numbers_, "f", READ, ANY_SIZE);
    int64_t *counts = take(&call, counts_, "q", WRITE, ENERGY_BINS).data;
    if (release_gil(&call))
        backend->variable_rate->count_energies(numbers.data, numbers.rows * numbers.cols, counts);
    return finish(&call, 0);
}

PyMethodDef plane_methods[] = {
    {"grow_tree", py_grow_tree, METH_VARARGS, NULL},
    {"split_bands", py_split_bands, METH_VARARGS, NULL},
    {"join_bands", py_join_bands, METH_VARARGS, NULL},
    {"encode_bands", py_encode_bands, METH_VARARGS, NULL},
    {"decode_bands", py_decode_bands, METH_VARARGS, NULL},
    {"count_energies", py_count_energies, METH_VARARGS, NULL},
    {0},
};
