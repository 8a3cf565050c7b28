"""Exported graphs, run in ONNX Runtime."""

import numpy as np
import onnx
import onnxruntime
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skl2onnx import to_onnx
from skl2onnx.common.data_types import FloatTensorType, StringTensorType
from sklearn.base import is_classifier
from sklearn.compose import make_column_transformer
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import OneHotEncoder, StandardScaler

import skquant.onnx  # noqa: F401
from skquant import BudgetQuantizer, LloydMaxQuantizer, SplineCompandingQuantizer
from skquant._estimators.base import feature_codebook

pytestmark = pytest.mark.filterwarnings("ignore::skquant.ModelMismatchWarning")
each_output = pytest.mark.parametrize("output", ["codes", "values", "packed"])
each_float = pytest.mark.parametrize("dtype", [np.float32, np.float64])


@pytest.fixture(params=[SplineCompandingQuantizer, LloydMaxQuantizer])
def Quantizer(request):
    return request.param


@pytest.fixture
def X(rng):
    g = rng.normal(size=(1000, 7))
    g[:, 2], g[:, 3] = 0.1, rng.integers(0, 3, 1000)
    return g * [1, 0.05, 1, 1, 1e37, 1e-41, 50] + [0, 1e4, 0, 0, 0, 0, 25]


def run(graph, X):
    onnx.checker.check_model(graph, full_check=True)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = 1, 4
    session = onnxruntime.InferenceSession(
        graph.SerializeToString(), options, providers=["CPUExecutionProvider"]
    )
    names = [entry.name for entry in session.get_inputs()]
    feed = {name: X[[name]].to_numpy() for name in names} if hasattr(X, "columns") else {"X": X}
    return session.run(None, feed)[0]


def assert_same(model, X, **options):
    exported = run(to_onnx(model, X[:1], **options), X)
    assert_array_equal(exported, model.transform(X), strict=True)


def hard_rows(quantizer, dtype):
    """Four floats on each side of every threshold, the zeros and the extremes."""
    if isinstance(quantizer, LloydMaxQuantizer):
        columns = [np.append(book.thresholds, book.levels) for book in quantizer.codebooks_]
        centres = np.column_stack([np.resize(c, max(map(len, columns))) for c in columns])
    else:
        centres = quantizer.mean_ + quantizer.scale_ * quantizer.codebook_.thresholds[:, None]
    largest = np.finfo(dtype).max
    extremes = np.outer([0.0, -0.0, largest, -largest], np.ones(centres.shape[1]))
    rows = [np.vstack([centres, extremes]).clip(-largest, largest).astype(dtype)] * 2
    for _ in range(4):
        rows = [np.nextafter(rows[0], -largest), *rows, np.nextafter(rows[-1], largest)]
    return np.vstack(rows)


@each_output
@each_float
@pytest.mark.parametrize("n_levels", [2, 5, 16, 256])
@pytest.mark.parametrize("missing", ["error", "encode"])
def test_the_same_result(Quantizer, X, dtype, n_levels, missing, output):
    quantizer = Quantizer(n_levels, output=output, handle_missing=missing).fit(X.astype(dtype))
    rows = np.vstack([X.astype(dtype), hard_rows(quantizer, dtype)])
    if missing == "encode":
        rows[:50:3, ::2] = np.nan
    assert_same(quantizer, rows)


@each_output
@each_float
@pytest.mark.parametrize("unit", [1, 1e-300, 1e270])
def test_a_fit_in_float64_with_edges_beyond_the_input_type(Quantizer, X, dtype, unit, output):
    quantizer = Quantizer(output=output).fit(X * unit)
    assert_same(quantizer, hard_rows(quantizer, dtype))


@each_output
@each_float
@pytest.mark.parametrize("row_bits", [9, 30])
@pytest.mark.parametrize("missing", ["error", "encode"])
def test_a_budget(Quantizer, rng, dtype, row_bits, missing, output):
    X = rng.normal(1e4, [8, 0, 900, 0.01, 1, 7, 0.01, 60], (600, 8)).astype(dtype)
    inner = Quantizer(handle_missing=missing)
    quantizer = BudgetQuantizer(row_bits, quantizer=inner, output=output).fit(X)
    edges = np.column_stack(
        [np.resize(feature_codebook(quantizer, i).thresholds, 1024) for i in range(8)]
    ).astype(dtype)
    rows = np.vstack([X, edges, np.nextafter(edges, -np.inf), np.nextafter(edges, np.inf)])
    if missing == "encode":
        rows[:50:3, ::2] = np.nan
    assert_same(quantizer, rows)


@each_output
def test_a_budget_in_a_pipeline_and_with_nothing_to_spend_it_on(X, output):
    frame = pd.DataFrame(X[:, [0, 1, 6]], columns=list("abc"))
    model = make_column_transformer((BudgetQuantizer(output=output), ["c", "a"])).fit(frame)
    assert_same(model, frame)
    assert_same(BudgetQuantizer(output=output).fit(X[:, [2, 2]]), X[:, [0, 1]])


@pytest.mark.parametrize("width", [*range(2, 13), 17])
def test_every_packed_width(rng, width):
    X = np.where(rng.random((200, 11)) < 0.1, np.nan, rng.normal(size=(200, 11)))
    options = {"variance": 1, "output": "packed", "handle_missing": "encode"}
    assert_same(SplineCompandingQuantizer(2 ** (width - 1), **options).fit(), X)


@each_output
def test_constant_and_empty_columns_and_no_rows(Quantizer, X, output):
    assert_same(Quantizer(output=output).fit(X[:, 2:3]), X[:, :1])
    quantizer = Quantizer(output=output, handle_missing="encode").fit(X * ([np.nan] + [1] * 6))
    assert_same(quantizer, X)
    assert len(run(to_onnx(quantizer, X), X[:0])) == 0


def test_what_transform_refuses(Quantizer, g):
    quantizer, rows = Quantizer().fit(g), np.array([[np.nan], [-np.inf], [np.inf]])
    assert run(to_onnx(quantizer, g), rows).ravel().tolist() == [0, 0, 15]
    ends = quantizer.inverse_transform([[0], [15]]).ravel()
    values = run(to_onnx(quantizer.set_params(output="values"), g), rows)
    assert_array_equal(values.ravel(), [np.nan, *ends])


@pytest.mark.parametrize("dtype", [np.int64, np.int32, np.uint8])
def test_other_input_types(Quantizer, rng, dtype):
    X = (rng.integers(0, 200, (300, 2)) + (2**40 if dtype is np.int64 else 0)).astype(dtype)
    assert_same(Quantizer().fit(X), X)


def test_a_frame_is_one_input_per_column(Quantizer, X):
    frame = pd.DataFrame({"a": X[:, 1], "b": X[:, 0].astype("f4"), "c": np.arange(1000)})
    assert_same(Quantizer().fit(frame), frame)


@each_output
@pytest.mark.parametrize("opset", range(13, 22))
def test_standard_operators_of_the_target_opset(X, output, opset):
    quantizer = SplineCompandingQuantizer(output=output, handle_missing="encode").fit(X)
    graph = to_onnx(quantizer, X, target_opset=opset)
    assert {node.domain for node in graph.graph.node} == {""}
    assert {entry.version for entry in graph.opset_import if entry.domain == ""} == {opset}
    assert_array_equal(run(graph, X), quantizer.transform(X))


def test_a_comparison_for_each_bit(g):
    for bits in (1, 4, 16):
        nodes = to_onnx(SplineCompandingQuantizer(2**bits).fit(g), g).graph.node
        assert sum(node.op_type == "GreaterOrEqual" for node in nodes) == bits
        assert len(nodes) <= 4 * bits + 6


@each_output
@each_float
@pytest.mark.parametrize("n_levels", [4, 300])
def test_in_front_of_a_model(Quantizer, rng, output, dtype, n_levels):
    X = rng.normal(size=(200, 4)).astype(dtype)
    y, quantizer = (X[:, 0] > X[:, 3]).astype(int), Quantizer(n_levels, output=output)
    columns = make_column_transformer((quantizer, [0, 2]), remainder="passthrough")
    for steps in [
        (quantizer, StandardScaler(), LogisticRegression()),
        (quantizer, RandomForestClassifier(3, random_state=0)),
        (columns, Ridge()),
    ]:
        model = make_pipeline(*steps).fit(X, y)
        options = {"zipmap": False} if is_classifier(model) else None
        assert_allclose(
            run(to_onnx(model, X, options=options), X).ravel(), model.predict(X), atol=1e-4
        )


@each_output
def test_beside_and_behind_other_transformers(Quantizer, X, output):
    small, large = Quantizer(4, output=output), Quantizer(300, output=output)
    for model in [
        make_column_transformer((small, [0, 1, 2]), (large, [3, 6])),
        make_column_transformer((small, [1]), remainder="passthrough"),
        make_union(small, make_union(large, Quantizer(8, output=output))),
        make_pipeline(large, Quantizer(4)),
    ]:
        assert_array_equal(run(to_onnx(model.fit(X), X), X), model.transform(X))


@each_float
def test_codes_into_a_one_hot_encoder(Quantizer, g, dtype):
    model = make_pipeline(Quantizer(4), OneHotEncoder(sparse_output=False)).fit(g.astype(dtype))
    assert_array_equal(run(to_onnx(model, g.astype(dtype)), g.astype(dtype)), model.transform(g))


def test_an_open_width(X):
    X, open_width = X.astype(np.float32), {"initial_types": [("X", FloatTensorType([None, None]))]}
    quantizer = SplineCompandingQuantizer(variance=1).fit()
    assert_array_equal(run(to_onnx(quantizer, **open_width), X), quantizer.transform(X))
    with pytest.raises(ValueError, match="fixed number of features"):
        to_onnx(quantizer.set_params(output="packed"), **open_width)
    graph = to_onnx(quantizer.fit(X), **open_width)
    assert_array_equal(run(graph, X), quantizer.transform(X))
    with pytest.raises(Exception, match="Reshape"):
        run(graph, X[:, :1].copy())


def test_refusals(Quantizer, X):
    with pytest.raises(ValueError, match="not fitted"):
        to_onnx(Quantizer(), X)
    quantizer = Quantizer().fit(X)
    with pytest.raises(ValueError, match="target_opset=13"):
        to_onnx(quantizer, X, target_opset=12)
    with pytest.raises(ValueError, match=r"has 2 features.*fitted on 7"):
        to_onnx(quantizer, X[:, :2])
    with pytest.raises(ValueError, match="tensor of numbers"):
        to_onnx(quantizer, initial_types=[("X", StringTensorType([None, 7]))])


@pytest.fixture
def mixed(rng):
    seconds = 1_700_000_000 + rng.integers(0, 2000, 500)
    return pd.DataFrame({"a": rng.normal(size=500).astype("f4"), "t": seconds, "n": seconds % 50})


@pytest.mark.parametrize("columns", [["a", "t"], ["t", "a"], ["n", "a", "t"], [0, 1]], ids=str)
def test_mixed_types_are_not_rounded_on_the_way(Quantizer, mixed, columns):
    chosen = make_column_transformer(("passthrough", columns))
    for model in (
        make_column_transformer((Quantizer(), columns)),
        make_pipeline(chosen, Quantizer()),
    ):
        exported = run(to_onnx(model.fit(mixed), mixed[:1]), mixed)
        assert_array_equal(exported, model.transform(mixed))


def test_a_step_that_would_get_rounded_integers_is_refused(Quantizer, mixed):
    steps = make_pipeline(StandardScaler(), Quantizer())
    with pytest.raises(ValueError, match=r"integer columns \['t'\].*StandardScaler"):
        to_onnx(make_column_transformer((steps, ["a", "t", "n"])).fit(mixed), mixed[:1])
    to_onnx(make_column_transformer((steps, ["a", "n"])).fit(mixed), mixed[:1])


def test_columns_in_another_order_are_refused(Quantizer, X):
    frame = pd.DataFrame(X[:, [0, 6]], columns=["a", "b"])
    for model in [
        Quantizer(),
        make_union(Quantizer(), Quantizer(4)),
        make_pipeline(StandardScaler(), Quantizer()),
        make_column_transformer((Quantizer(), [0])),
        make_pipeline(make_column_transformer(("passthrough", [0, 1])), Quantizer()),
    ]:
        to_onnx(model.fit(frame), frame)
        with pytest.raises(ValueError, match="column 'b' where 'a' was fitted"):
            to_onnx(model, frame[["b", "a"]])


def test_columns_that_are_chosen_by_name_or_renamed_still_export(Quantizer, X):
    frame = pd.DataFrame(X[:, [0, 6]], columns=["a", "b"])
    assert_same(make_column_transformer((Quantizer(), ["a", "b"])).fit(frame), frame[["b", "a"]])
    quantizer, renamed = Quantizer().fit(frame), frame.set_axis(["p", "q"], axis=1)
    assert_array_equal(run(to_onnx(quantizer, renamed), renamed), quantizer.transform(frame))


@pytest.mark.parametrize("columns", [[1, 0], [False, True]], ids=str)
def test_selections_that_skl2onnx_misreads_are_refused(Quantizer, X, columns):
    with pytest.raises(ValueError, match="other columns than"):
        to_onnx(make_column_transformer((Quantizer(), columns)).fit(X[:, :2]), X[:, :2])
    assert_same(make_column_transformer((Quantizer(), [6, 0])).fit(X), X)
