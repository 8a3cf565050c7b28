"""Which of a graph's columns reach a quantizer, and whether they are those that it was fitted on.

skl2onnx goes by position where scikit-learn goes by name, and joins columns of several types in
one type that may not hold them. Either would change the codes in silence.
"""

from collections.abc import Iterator, Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from skl2onnx.common import data_types
from skl2onnx.common.utils import get_column_index

_PASS_THROUGH = "SklearnConcat", "SklearnIdentity", "SklearnFunctionTransformer"
_LONG_INTEGERS = data_types.Int64TensorType, data_types.Int32TensorType
_LARGEST_EXACT_IN_FLOAT32 = 2**24
# Where scikit-learn's scalers and imputers keep a typical value of each column.
_TYPICAL_VALUES = "mean_", "center_", "data_max_", "max_abs_", "statistics_"

# A ColumnTransformer leaves no operator behind, so each is noted here, with its inputs.
_column_transformers: WeakKeyDictionary[Any, list[tuple[Any, list[Any]]]] = WeakKeyDictionary()


def noting_column_transformers(parse: Any) -> Any:
    """skl2onnx's parser for a ColumnTransformer, with no change to what it builds."""

    def note_and_parse(scope: Any, model: Any, inputs: Any, custom_parsers: Any = None) -> Any:
        _column_transformers.setdefault(scope, []).append((model, list(inputs)))
        return parse(scope, model, inputs, custom_parsers=custom_parsers)

    return note_and_parse


def before_joins(variables: Sequence[Any]) -> list[Any]:
    """The variables that were joined to make these, each still in its own type."""
    sources = []
    for variable in variables:
        makers = variable.operators_outputs_
        is_copy = len(makers) == 1 and makers[0].type in _PASS_THROUGH
        sources += before_joins(makers[0].inputs) if is_copy else [variable]
    return sources


def check_columns(scope: Any, quantizer_operator: Any) -> None:
    """Refuse a graph in which the quantizer, or a step before it, would read other values."""
    graph_names = {variable.raw_name for variable in scope.input_variables}
    operators = list(_with_earlier_steps(quantizer_operator, set()))
    for operator in operators:
        if hasattr(operator.raw_operator, "feature_names_in_"):
            fitted = list(operator.raw_operator.feature_names_in_)
            _check_names(fitted, _input_names(operator.inputs, scope), graph_names)
        if operator is not quantizer_operator:
            _check_rounding(operator)
    read = {id(variable) for operator in operators for variable in operator.inputs}
    for transformer, inputs in _column_transformers.get(scope, []):
        if not read.isdisjoint(map(id, inputs)):
            _check_selections(transformer, inputs, scope, graph_names)


def _with_earlier_steps(operator: Any, seen: set[int]) -> Iterator[Any]:
    seen.add(id(operator))
    yield operator
    for variable in operator.inputs:
        for maker in variable.operators_outputs_:
            if id(maker) not in seen:
                yield from _with_earlier_steps(maker, seen)


def _columns_of(variables: Sequence[Any]) -> list[Any]:
    """The variable that each column comes from; none if a width is open."""
    sources = before_joins(variables)
    shapes = [source.type.shape for source in sources]
    if not all(len(shape) == 2 and isinstance(shape[1], int) for shape in shapes):
        return []
    return [source for source in sources for _ in range(source.type.shape[1])]


def _input_names(variables: Sequence[Any], scope: Any) -> list[str | None]:
    """Each column's name, where it is an input of the graph on its own."""
    named = {id(v) for v in scope.input_variables if list(v.type.shape[1:]) == [1]}
    return [v.raw_name if id(v) in named else None for v in _columns_of(variables)]


def _check_names(fitted: list[str], found: list[str | None], graph_names: set[str]) -> None:
    """Inputs with quite other names than the fit's are taken by position."""
    for expected, name in zip(fitted, found, strict=False):
        if name not in (None, expected) and (name in fitted or expected in graph_names):
            raise ValueError(
                f"The graph would read column {name!r} where {expected!r} was fitted. Export with "
                "the columns in the order that they had in fit."
            )


def _check_selections(
    transformer: Any, inputs: list[Any], scope: Any, graph_names: set[str]
) -> None:
    """Check the entries of a ColumnTransformer that choose their columns by position."""
    fitted, found = getattr(transformer, "feature_names_in_", None), _input_names(inputs, scope)
    for entry, step, selection in transformer.transformers_:
        if isinstance(selection, slice):
            selection = range(transformer.n_features_in_)[selection]
        chosen = np.atleast_1d(selection)
        if step == "drop" or chosen.dtype.kind not in "biu":
            continue
        if chosen.dtype.kind == "b" or not _keeps_order(chosen.tolist(), inputs):
            raise ValueError(
                f"skl2onnx would give the ColumnTransformer's entry {entry!r} other columns than "
                f"{chosen.tolist()}. List their names, or their positions in rising order."
            )
        if fitted is not None and len(found) == len(fitted):
            _check_names(list(fitted[chosen]), [found[i] for i in chosen], graph_names)


def _keeps_order(positions: list[int], inputs: list[Any]) -> bool:
    """skl2onnx groups the columns by input, and takes all of an input's in their stored order."""
    wanted = [get_column_index(position, inputs) for position in positions]
    taken = []
    for source in dict.fromkeys(source for source, _ in wanted):
        columns = [column for index, column in wanted if index == source]
        is_whole = len(columns) == inputs[source].type.shape[1]
        taken += [(source, column) for column in (range(len(columns)) if is_whole else columns)]
    return taken == wanted


def _check_rounding(operator: Any) -> None:
    """Another estimator gets its integers as float32 when a float32 column stands beside them."""
    if not all(isinstance(v.type, data_types.FloatTensorType) for v in operator.inputs):
        return
    columns = _columns_of(operator.inputs)
    rounded = {
        column.raw_name: None
        for attribute in _TYPICAL_VALUES
        if np.shape(values := getattr(operator.raw_operator, attribute, ())) == (len(columns),)
        for column, value in zip(columns, values, strict=True)
        if isinstance(column.type, _LONG_INTEGERS) and abs(value) > _LARGEST_EXACT_IN_FLOAT32
    }
    if rounded:
        raise ValueError(
            f"The graph would round the integer columns {list(rounded)} to float32 in front of "
            f"{type(operator.raw_operator).__name__}, and so change their codes. Export with those "
            "columns as float64, or give them straight to the quantizer."
        )
