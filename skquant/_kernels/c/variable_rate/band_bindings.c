/* The Python functions of the kernels that transform and code a tile's bands. */
#include "../call.h"
#include "bands.h"

static Tree take_shape(Call *call, PyObject *shape) {
    Tree tree = {0};
    int *n = tree.shape;
    if (!call->failed) call->failed = !PyArg_ParseTuple(shape, "iiii", n, n + 1, n + 2, n + 3);
    int64_t size = 1;
    for (int axis = 0; axis < AXES && !call->failed; axis++)
        require(call, n[axis] > 0 && (size *= n[axis]) <= LARGEST_TILE, "wrong shape of tile");
    return call->failed ? (Tree){.shape = {1, 1, 1, 1}} : tree;
}

static Tree take_tree(Call *call, PyObject *shape, PyObject *nodes_) {
    Tree tree = take_shape(call, shape);
    Matrix nodes = take(call, nodes_, "B", READ, ANY_SIZE);
    require(call, nodes.rows == 1 && nodes.cols <= LONGEST_TREE, "too many nodes");
    if (call->failed) return tree;
    memcpy(tree.nodes, nodes.data, tree.n_nodes = (int)nodes.cols);
    return tree;
}

static bool is_tree(const Tree *tree) {
    Subband leaves[MOST_BANDS];
    return list_leaves(tree, leaves);
}

static float *take_tile(Call *call, PyObject *values, const Tree *tree) {
    return take(call, values, "f", WRITE, whole_tile(tree).size).data;
}

static void check_states(Call *call, int n_states) {
    require(call, n_states == 0 || n_states == 8 || n_states == 32, "wrong number of states");
}

static PyObject *finish_with(Call *call, int64_t result) {
    call->out_of_memory = result == NO_MEMORY;
    return finish(call, result);
}

static PyObject *py_grow_tree(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *values_, *shape, *nodes_;
    Effort effort;
    if (!PyArg_ParseTuple(args, "O&OO!(piii)O", parse_backend, &backend, &values_, &PyTuple_Type,
                          &shape, &effort.whole, &effort.smallest_split, &effort.values_per_trial,
                          &effort.cost_of_a_level, &nodes_))
        return NULL;
    Call call = {0};
    Tree tree = take_shape(&call, shape);
    float *values = take_tile(&call, values_, &tree);
    uint8_t *nodes = take(&call, nodes_, "B", WRITE, LONGEST_TREE).data;
    require(&call, effort.smallest_split > 1 && effort.values_per_trial > 0, "wrong effort");
    int64_t n_nodes = 0;
    if (release_gil(&call)) n_nodes = backend->variable_rate->grow_tree(values, &tree, effort);
    if (n_nodes > 0) memcpy(nodes, tree.nodes, n_nodes);
    return finish_with(&call, n_nodes);
}

static PyObject *lift_tile(PyObject *args, bool joins) {
    const Backend *backend;
    PyObject *values_, *shape, *nodes;
    if (!PyArg_ParseTuple(args, "O&OO!O", parse_backend, &backend, &values_, &PyTuple_Type, &shape,
                          &nodes))
        return NULL;
    Call call = {0};
    const Tree tree = take_tree(&call, shape, nodes);
    float *values = take_tile(&call, values_, &tree);
    const VariableRateLoops *loops = backend->variable_rate;
    int64_t result = 0;
    if (release_gil(&call))
        result = is_tree(&tree) ? (joins ? loops->join_bands : loops->split_bands)(values, &tree)
                                : DAMAGED;
    return finish_with(&call, result);
}

static PyObject *py_split_bands(PyObject *self, PyObject *args) {
    return lift_tile(args, false);
}

static PyObject *py_join_bands(PyObject *self, PyObject *args) {
    return lift_tile(args, true);
}

static PyObject *py_encode_bands(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *values_, *shape, *nodes, *out_;
    int n_states;
    if (!PyArg_ParseTuple(args, "O&OO!OiO", parse_backend, &backend, &values_, &PyTuple_Type,
                          &shape, &nodes, &n_states, &out_))
        return NULL;
    Call call = {0};
    const Tree tree = take_tree(&call, shape, nodes);
    float *values = take_tile(&call, values_, &tree);
    const Matrix out = take(&call, out_, "B", WRITE, ANY_SIZE);
    check_states(&call, n_states);
    int64_t size = 0;
    if (release_gil(&call))
        size = is_tree(&tree) ? backend->variable_rate->encode_bands(values, &tree, n_states,
                                                                     out.data, out.rows * out.cols)
                              : DAMAGED;
    return finish_with(&call, size);
}

static PyObject *py_decode_bands(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *data_, *shape, *nodes, *holes_, *values_;
    int n_states;
    if (!PyArg_ParseTuple(args, "O&OO!OiOO", parse_backend, &backend, &data_, &PyTuple_Type, &shape,
                          &nodes, &n_states, &holes_, &values_))
        return NULL;
    Call call = {0};
    const Tree tree = take_tree(&call, shape, nodes);
    const Matrix data = take(&call, data_, "B", READ, ANY_SIZE);
    const uint8_t *holes =
        holes_ == Py_None ? NULL : take(&call, holes_, "B", READ, whole_tile(&tree).size).data;
    float *values = take_tile(&call, values_, &tree);
    check_states(&call, n_states);
    int64_t result = 0;
    if (release_gil(&call))
        result = is_tree(&tree)
                     ? backend->variable_rate->decode_bands(data.data, data.rows * data.cols, &tree,
                                                            n_states, holes, values)
                     : DAMAGED;
    return finish_with(&call, result);
}

static PyObject *py_count_energies(PyObject *self, PyObject *args) {
    const Backend *backend;
    PyObject *values_, *counts_;
    if (!PyArg_ParseTuple(args, "O&OO", parse_backend, &backend, &values_, &counts_)) return NULL;
    Call call = {0};
    const Matrix values = take(&call, values_, "f", READ, ANY_SIZE);
    int64_t *counts = take(&call, counts_, "q", WRITE, ENERGY_BINS).data;
    if (release_gil(&call))
        backend->variable_rate->count_energies(values.data, values.rows * values.cols, counts);
    return finish(&call, 0);
}

PyMethodDef band_methods[] = {
    {"grow_tree", py_grow_tree, METH_VARARGS, NULL},
    {"split_bands", py_split_bands, METH_VARARGS, NULL},
    {"join_bands", py_join_bands, METH_VARARGS, NULL},
    {"encode_bands", py_encode_bands, METH_VARARGS, NULL},
    {"decode_bands", py_decode_bands, METH_VARARGS, NULL},
    {"count_energies", py_count_energies, METH_VARARGS, NULL},
    {0},
};
