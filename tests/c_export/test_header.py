"""The exported C, compiled and run beside `transform` and `inverse_transform`.

One program includes the headers of all cases, which also shows that they do not clash.
"""

import re
import shutil
import subprocess
import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import stats
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

from skquant import (
    BudgetQuantizer,
    LloydMaxQuantizer,
    ModelMismatchWarning,
    SplineCompandingQuantizer,
    to_c,
)
from skquant._c_export.syntax import c_type
from skquant._estimators.base import coder_of, feature_codebook

Spline = SplineCompandingQuantizer
STRICT = ["-Wall", "-Wextra", "-pedantic", "-Wconversion", "-Wshadow", "-Werror"]
NAMES = ["*/ oops /*", "/*/", "a\\", "a??/", "b\n#error\r", "$name {0}", "\0\u202e\ud800é*"]


def sensor(dtype, holes=False):
    """Wide, narrow, quiet, clipped, off-centre and constant columns, for the type's range."""
    rng = np.random.default_rng(0)
    if dtype == "float32":
        X = rng.normal([0, 1e4, -3, 1e-40, 0, 0, 7], [1, 0.05, 40, 1e-41, 1e38, 1e-3, 0], (900, 7))
    else:
        least, most = np.iinfo(dtype).min, np.iinfo(dtype).max
        mean = least + (most - least) * np.array([0.5, 0.4, 0.6, 0.3, 0.5, 1.2, 0.7])
        deviation = (most - least) * np.array([0.1, 0.014, 6e-4, 1e-5, 2, 0.1, 0])
        X = rng.normal(mean, deviation, (900, 7))
    if holes:
        X[::5], X[:, 2] = np.nan, np.nan
    return X


def budget(row_bits, inner, dtype):
    """Its weights undo the units, and then spread the widths."""
    variances = sensor(dtype).var(axis=0)[:6]
    weights = np.append(4.0 ** np.array([9, 5, 2, -20, 7, 5]) / variances, 1)
    return BudgetQuantizer(row_bits, quantizer=inner, feature_weights=weights)


ESTIMATORS = {
    "two": lambda _: Spline(2),
    "three": lambda _: Spline(3),
    "odd": lambda _: Spline(255),
    "even": lambda _: Spline(4096),
    "paper": lambda _: Spline(64, method="paper"),
    "heavy_tails": lambda _: Spline(200, distribution=stats.t(3)),
    "many_segments": lambda _: Spline(300, n_segments=20, knots="equal"),
    "pooled": lambda _: Spline(64, per_feature=False),
    "missing": lambda _: Spline(256, handle_missing="encode"),
    "lloyd": lambda _: LloydMaxQuantizer(40),
    "lloyd_missing": lambda _: LloydMaxQuantizer(7, handle_missing="encode"),
    "budget": lambda dtype: budget(35, None, dtype),
    "budget_missing": lambda dtype: budget(29, Spline(handle_missing="encode"), dtype),
    "budget_lloyd": lambda dtype: budget(19, LloydMaxQuantizer(), dtype),
}
CASES = [f"{kind}_{dtype}" for kind in ESTIMATORS for dtype in ("int16", "float32")]
CASES += [f"{k}_{t}" for k in ("odd", "lloyd", "budget") for t in ("int8", "uint8", "uint16")]
CASES += ["widest_uint16", "exceptions_int16", "constant_int8", "named_int16"]


@cache
def fitted(case):
    kind, dtype = case.rsplit("_", 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelMismatchWarning)
        if kind == "widest":  # 17 bits a code
            options = {"n_segments": 2, "knots": "equal", "handle_missing": "encode"}
            return Spline(65_536, mean=3e4, variance=[5e7], **options).fit(), dtype
        if kind == "exceptions":  # cells so fine that the spline is sure to miss some edges
            options = {"n_segments": 2, "knots": "equal", "mean": np.arange(16) * 10.3}
            return Spline(16_384, variance=1e8, **options).fit(), dtype
        if kind == "constant":  # no bits at all
            return BudgetQuantizer().fit(np.full((9, 2), 0.1)), dtype
        if kind == "named":
            columns = pd.Index(NAMES, dtype=object)
            return Spline().fit(pd.DataFrame(sensor(dtype), columns=columns)), dtype
        return ESTIMATORS[kind](dtype).fit(sensor(dtype, holes="missing" in kind)), dtype


# Reads rows from the standard input. For each it writes the codes, the packed row and the values.
DRIVER = """
#include <stdio.h>
#include <string.h>
#define RUN(name, NAME, INPUT, CODE)                                  \\
    if (!strcmp(argv[argc - 1], #name)) {                             \\
        INPUT x[NAME##_N_FEATURES];                                   \\
        CODE codes[NAME##_N_FEATURES];                                \\
        uint8_t row[NAME##_ROW_BYTES + 1];                            \\
        float decoded[NAME##_N_FEATURES];                             \\
        while (fread(x, sizeof x, 1, stdin)) {                        \\
            memset(row, 0xA5, sizeof row);                            \\
            name##_encode(x, codes);                                  \\
            name##_encode_packed(x, row);                             \\
            name##_decode(codes, decoded);                            \\
            fwrite(codes, sizeof codes, 1, stdout);                   \\
            fwrite(row, sizeof row, 1, stdout);                       \\
            fwrite(decoded, sizeof decoded, 1, stdout);               \\
        }                                                             \\
    }
"""


def compiler(*names):
    for name in filter(shutil.which, names):
        return name
    pytest.skip(f"no {' or '.join(names)} to compile the header with")


def write_program(folder, cases):
    runs = []
    for case in cases:
        quantizer, dtype = fitted(case)
        header = folder / f"{case}.h"
        if not header.exists():
            header.write_text(header_of(case, name=case), "ascii")
        types = f"{c_type(dtype)}, {c_type(coder_of(quantizer).code_dtype)}"
        runs.append(f"RUN({case}, {case.upper()}, {types})")
    includes = [f'#include "{case}.h"' for case in cases * 2]
    main = ["int main(int argc, char **argv) {", *runs, "return 0; }\n"]
    (folder / "main.c").write_text("\n".join([*includes, DRIVER, *main]))
    return folder / "main.c"


def compile_program(command):
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("headers")


@pytest.fixture(scope="module")
def program(folder):
    """Under UBSan, in the form that needs no library."""
    sanitize = ["-fsanitize=undefined", "-fsanitize-undefined-trap-on-error"]
    command = [compiler("gcc", "clang", "cc"), "-std=c99", *STRICT, *sanitize]
    compile_program([*command, write_program(folder, CASES), "-o", folder / "main"])
    return folder / "main"


def run(program, case, X):
    """The codes, packed rows and values that the C gives."""
    quantizer, _ = fitted(case)
    coder, n = coder_of(quantizer), X.shape[1]
    n_bytes = -(-coder.widths(n).sum() // 8)
    record = [("codes", coder.code_dtype, (n,)), ("row", "u1", (n_bytes + 1,)), ("x", "f4", (n,))]
    output = subprocess.run([program, case], input=X.tobytes(), capture_output=True, check=True)
    result = np.frombuffer(output.stdout, record)
    assert np.all(result["row"][:, -1] == 0xA5)  # the byte after the row is left alone
    return result["codes"], result["row"][:, :-1], result["x"]


def hard_inputs(quantizer, dtype):
    """Every integer, or the floats on both sides of every threshold."""
    n_features = quantizer.n_features_in_
    if dtype != "float32":
        every = np.arange(np.iinfo(dtype).min, np.iinfo(dtype).max + 1).astype(dtype)
        return np.column_stack([np.roll(every, 77 * i) for i in range(n_features)])
    limits, columns = np.finfo(dtype), []
    for feature in range(n_features):
        try:
            thresholds = feature_codebook(quantizer, feature).thresholds
        except ValueError:  # the column had nothing to fit
            thresholds = []
        points = np.clip([*thresholds, 0, -0.0, 7, -np.inf, np.inf], limits.min, limits.max)
        points = points.astype(dtype)
        sides = np.nextafter(points, limits.min), np.nextafter(points, limits.max)
        columns.append(np.concatenate([points, *sides]))
    return np.column_stack([np.resize(column, max(map(len, columns))) for column in columns])


def in_python(quantizer, X):
    if hasattr(quantizer, "feature_names_in_"):
        X = pd.DataFrame(X, columns=pd.Index(quantizer.feature_names_in_, dtype=object))
    packed = quantizer.set_params(output="packed").transform(X)
    codes = quantizer.set_params(output="codes").transform(X)
    return codes, packed, quantizer.inverse_transform(codes)


@pytest.mark.parametrize("case", CASES)
def test_the_same_codes_rows_and_values(program, case):
    quantizer, dtype = fitted(case)
    X = hard_inputs(quantizer, dtype)
    if dtype == "float32" and "missing" in case:
        X = np.vstack([X, np.float32([[np.nan], [-np.nan]]).repeat(X.shape[1], axis=1)])
    (codes, packed, values), expected = run(program, case, X), in_python(quantizer, X)
    assert np.array_equal(codes, expected[0])
    assert np.array_equal(packed, expected[1])
    limits = np.finfo(np.float32)
    exact = expected[2].clip(limits.min, limits.max)
    assert np.array_equal(np.isnan(values), np.isnan(exact))
    tolerance = 2 * limits.eps * np.nan_to_num(abs(exact)).max(axis=0) + limits.smallest_subnormal
    assert not np.any(abs(values - exact) > tolerance)


@pytest.mark.parametrize("kind", ["odd", "missing", "lloyd", "lloyd_missing", "budget_missing"])
def test_nan_and_infinity(program, kind):
    case = f"{kind}_float32"
    quantizer, _ = fitted(case)
    bits = [0x7FC00000, 0xFFFFFFFF, 0x7F800001, 0xFF800000, 0x7F800000]
    codes, _, _ = run(program, case, np.uint32(bits)[:, None].repeat(7, axis=1))
    of_nan = quantizer.transform(np.full((3, 7), np.nan)) if "missing" in kind else 0
    assert_array_equal(codes[:3], of_nan)
    assert_array_equal(codes[3:], quantizer.transform([[-1e300] * 7, [1e300] * 7]))


@pytest.mark.parametrize(
    ("name", "language"),
    [("gcc", "c99"), ("clang", "c99"), ("g++", "c++11"), ("clang++", "c++17")],
)
def test_no_compiler_warns(folder, name, language):
    """With the optimiser, as GCC finds some faults only then."""
    cases = ["budget_int16", "budget_missing_float32", "exceptions_int16", "constant_int8"]
    source = write_program(folder, [*cases, "named_int16", "lloyd_uint8"])
    options = ["-x", language.rstrip("0123456789"), f"-std={language}", "-O2", *STRICT]
    compile_program([compiler(name), *options, "-c", source, "-o", folder / "main.o"])


def header_of(case, name="q"):
    quantizer, dtype = fitted(case)
    with warnings.catch_warnings():  # One of the sensor's columns is off the scale on purpose.
        warnings.filterwarnings("ignore", "Feature 5 was fitted on values around")
        return to_c(quantizer, name=name, dtype=dtype)


def test_no_name_is_the_tail_of_another():
    """Or the headers called "a" and "a_b" could define the same one."""
    text = header_of("budget_int16") + header_of("exceptions_int16") + header_of("two_float32")
    words = set(re.findall(r"\b[qQ](_\w+)", text))
    assert "_exceptions" in words
    assert [(a, b) for a in words for b in words if a != b and a.endswith(b)] == []


@pytest.mark.parametrize("n_levels", [255, 4096])
@pytest.mark.parametrize("deviation", [0.01, 40, 900, 7000])
def test_a_spline_on_integers_needs_no_table_and_few_exceptions(rng, n_levels, deviation):
    mean, variance = rng.normal(0, 1000, 8), np.full(8, deviation**2)
    header = to_c(Spline(n_levels, mean=mean, variance=variance).fit(), dtype="int16")
    encoder = header[header.index("#include") : header.index("Only the decoder")]
    assert "edges" not in encoder
    assert "float" not in encoder
    exceptions = re.search(r"exceptions\[\] = {(.*?)};", encoder, re.DOTALL)
    assert exceptions is None or exceptions[1].count("{") <= 2 * 8


def test_a_table_is_kept_where_it_is_smaller():
    assert "spline" not in to_c(Spline(8, variance=[900.0**2]).fit(), dtype="int16")


def test_each_features_bits_range_and_name_are_listed():
    X = pd.DataFrame(sensor("int16")[:, :2], columns=["wind (m/s)", "a*b?"])
    quantizer = Spline().fit(X)
    rows = re.findall(r'\n \* +(\d) +(\d) +(\S+) +(\S+)  "(.*)"', to_c(quantizer))
    assert [(*row[:2], row[4]) for row in rows] == [("0", "4", "wind (m/s)"), ("1", "4", "a*b?")]
    ends = quantizer.inverse_transform([[0, 0], [15, 15]]).T
    np.testing.assert_allclose(np.array([row[2:4] for row in rows], float), ends, rtol=1e-5)
    assert '"$name {0}"' in header_of("named_int16")


@pytest.mark.parametrize(
    "name", ["", "1a", "a b", "a-b", "é", "a\n", "_a", "a_", "a__b", None, b"a"]
)
def test_a_bad_name_is_refused(name):
    with pytest.raises(ValueError, match=r"^name must"):
        to_c(fitted("two_int16")[0], name=name)


@pytest.mark.parametrize("dtype", ["float64", "int32", "float16", bool, None, "no such type"])
def test_a_bad_dtype_is_refused(dtype):
    with pytest.raises(ValueError, match=r"^dtype must be one of float32, int8"):
        to_c(fitted("two_int16")[0], dtype=dtype)


def test_what_cannot_be_exported_is_refused(g):
    with pytest.raises(NotFittedError):
        to_c(Spline())
    with pytest.raises(ValueError, match="any number of features"):
        to_c(Spline(variance=1).fit())
    with pytest.raises(TypeError, match="got Pipeline"):
        to_c(make_pipeline(Spline()).fit(g))
    with pytest.warns(ModelMismatchWarning, match="nothing to fit"):
        empty = Spline(handle_missing="encode").fit(np.hstack([g, g * np.nan]))
    with pytest.raises(ValueError, match="Column 1 has had no value"):
        to_c(empty.set_params(handle_missing="error"))


def test_a_stream_that_is_too_short_warns_as_transform_does(g):
    with pytest.warns(ModelMismatchWarning, match="as few as 4 values"):
        to_c(Spline(256).partial_fit(g[:4]))


@pytest.mark.parametrize(("mean", "dtype"), [(16_384, "int8"), (-310, "uint16")])
def test_a_type_that_cannot_hold_the_fitted_values_warns(mean, dtype):
    with pytest.warns(ModelMismatchWarning, match=f"Feature 1 .* around {mean}, which {dtype}"):
        to_c(Spline(mean=[9, mean], variance=[4, 900]).fit(), dtype=dtype)
