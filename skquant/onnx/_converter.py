"""A fitted quantizer as standard ONNX operators: a binary search over each feature's edges."""

from typing import Any

import numpy as np
from onnx import helper, numpy_helper

from skquant._estimators.base import coder_of
from skquant._estimators.coder import Coder
from skquant._estimators.exact_cells import decoded_levels, input_edges
from skquant._kernels.types import Array
from skquant._plumbing.float_errors import default_errstate
from skquant.onnx._columns import before_joins
from skquant.onnx._types import declared_dtype, declared_width, input_width, search_dtype

_OLDEST_OPSET = 13


class Graph:
    """Adds nodes to skl2onnx's container. Tensors go by name, and arrays become constants."""

    def __init__(self, scope: Any, container: Any) -> None:
        self._scope, self._container = scope, container

    def add(self, kind: str, *inputs: Any, output: str | None = None, **attributes: Any) -> str:
        output = output or self._scope.get_unique_variable_name(f"quantizer_{kind}")
        self._container.add_node(
            kind,
            [tensor if isinstance(tensor, str) else self._constant(tensor) for tensor in inputs],
            [output],
            name=self._scope.get_unique_operator_name(f"quantizer_{kind}"),
            op_version=self._container.target_opset,
            **attributes,
        )
        return output

    def cast(self, tensor: str, dtype: np.dtype, output: str | None = None) -> str:
        return self.add("Cast", tensor, output=output, to=helper.np_dtype_to_tensor_dtype(dtype))

    def _constant(self, value: Any) -> str:
        name = str(self._scope.get_unique_variable_name("quantizer_constant"))
        tensor = numpy_helper.from_array(np.asarray(value))
        self._container.add_initializer(name, tensor.data_type, tensor.dims, tensor)
        return name


@default_errstate
def convert(scope: Any, operator: Any, container: Any) -> None:
    if container.target_opset < _OLDEST_OPSET:
        raise ValueError(
            f"A quantizer needs target_opset={_OLDEST_OPSET} or later, got "
            f"{container.target_opset}."
        )
    graph, quantizer, (output,) = Graph(scope, container), operator.raw_operator, operator.outputs
    coder, dtype = coder_of(quantizer), declared_dtype(output)
    x, n_features = _input(graph, operator), input_width(operator) or 0
    groups, results = coder.groups(n_features), []
    for features, group_coder in groups:
        group_coder.refuse_unseen(slice(0, None))
        columns = x if len(groups) == 1 else graph.add("Gather", x, features, axis=1)
        edges = input_edges(group_coder, search_dtype(operator))
        if quantizer.output == "values":
            results.append(_values(graph, columns, edges, group_coder, dtype))
        else:
            results.append(_codes(graph, columns, edges, group_coder))
    result = results[0]
    if len(groups) > 1:
        places = np.argsort(np.concatenate([group.features for group in groups]))
        result = graph.add("Gather", graph.add("Concat", *results, axis=1), places, axis=1)
    if quantizer.output == "packed":
        result = _packed(graph, result, coder.widths(n_features))
    graph.cast(result, dtype, output.full_name)


def _input(graph: Graph, operator: Any) -> str:
    dtype = search_dtype(operator)
    parts = [graph.cast(variable.full_name, dtype) for variable in before_joins(operator.inputs)]
    x = graph.add("Concat", *parts, axis=1) if len(parts) > 1 else parts[0]
    if declared_width(operator) is None and (width := input_width(operator)):
        # This fails at another width, where one column would be broadcast in silence.
        x = graph.add("Reshape", x, np.array([0, width], np.int64))
    return x


def _codes(graph: Graph, x: str, edges: Array, coder: Coder) -> str:
    if np.array_equal(edges[1:], edges[:-1], equal_nan=True):
        edges = edges[:1]
    cells, firsts = _search(graph, x, edges)
    codes = graph.add("Sub", cells, firsts)
    if not coder.allow_nan:
        return codes
    return graph.add("Where", _is_present(graph, x, coder), codes, np.int32(coder.n_levels))


def _values(graph: Graph, x: str, edges: Array, coder: Coder, dtype: np.dtype) -> str:
    levels = decoded_levels(coder, _n_cells(edges), dtype)
    values = graph.add("Gather", levels.ravel(), _search(graph, x, edges)[0])
    return graph.add("Where", _is_present(graph, x, coder), values, dtype.type("nan"))


def _search(graph: Graph, x: str, edges: Array) -> tuple[str, Array]:
    """Each value's place in a flat table with a row of cells per feature, and the rows' starts."""
    n_cells = _n_cells(edges)
    table = np.full((len(edges), n_cells), np.nan, edges.dtype)  # nothing reaches NaN
    table[:, 1 : 1 + edges.shape[1]] = edges
    firsts = np.arange(0, table.size, n_cells, dtype=np.int32)
    lower_edges, cells = graph.add("Identity", table.ravel()), graph.add("Identity", firsts)
    while n_cells > 1:
        probe = graph.add("Add", cells, np.int32(n_cells // 2))
        reaches = graph.add("GreaterOrEqual", x, graph.add("Gather", lower_edges, probe))
        cells = graph.add("Where", reaches, probe, cells)
        n_cells -= n_cells // 2
    return cells, firsts


def _n_cells(edges: Array) -> int:
    """At least two, as it is the first comparison that gives the result its rows."""
    return int(max(edges.shape[1] + 1, 2))


def _is_present(graph: Graph, x: str, coder: Coder) -> str:
    is_number = graph.add("Equal", x, x)
    return is_number if coder.unseen is None else graph.add("And", is_number, ~coder.unseen)


def _packed(graph: Graph, codes: str, widths: Array) -> str:
    """A byte is the sum of the codes that overlap it, each shifted into place, modulo 256."""
    if not widths.any():
        return graph.add("Gather", codes, np.zeros(0, np.int64), axis=1)
    columns = np.flatnonzero(widths)  # the others take no room
    stops = np.cumsum(widths[columns])
    starts = np.append(0, stops)
    first_bits = np.arange(0, stops[-1], 8)
    fields, total = np.searchsorted(stops, first_bits, side="right"), None
    while (overlaps := (fields < len(columns)) & (starts[fields] < first_bits + 8)).any():
        shifts = np.where(overlaps, starts[fields] - first_bits, 0)
        term = graph.add("Gather", codes, columns[np.where(overlaps, fields, 0)], axis=1)
        term = graph.add("Mul", term, (overlaps * 2 ** shifts.clip(0, 7)).astype(np.int32))
        if shifts.min() < 0:
            term = graph.add("Div", term, (2 ** (-shifts).clip(0)).astype(np.int32))
        total = term if total is None else graph.add("Add", total, term)
        fields = fields + overlaps
    return graph.add("Mod", total, np.int32(256))
