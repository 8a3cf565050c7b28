"""A constant that C and Python both define has the same value in both."""

import ast
import re
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from skquant import _kernels
from skquant._kernels.types import ErrorSums

ROOT = Path(_kernels.__file__).parent
C_FOLDER = Path(__file__).parents[2] / "skquant/_kernels/c"

# These have no namesake in C, where they are literals, or follow from other constants.
ONLY_IN_PYTHON = {"LARGEST_BFLOAT16", "LARGEST_ERROR"}


def c_constants(text):
    """The members of a header's enums, and its single `static const` numbers, as expressions."""
    text = re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL)
    for members in re.findall(r"^(?:typedef )?enum \{(.*?)\}", text, re.DOTALL | re.MULTILINE):
        following = "0"
        for member in filter(str.strip, members.split(",")):
            name, _, expression = map(str.strip, member.partition("="))
            yield name, expression or following
            following = f"{name} + 1"
    for kind, members in re.findall(r"^static const (\w+) ([^{;\[]*);", text, re.MULTILINE):
        for member in members.split(","):
            name, _, expression = map(str.strip, member.partition("="))
            yield name, f"float32({expression})" if kind == "float" else expression


def evaluate(name, expressions):
    def as_python(match):
        word = match[0]
        if word in expressions:
            return f"({evaluate(word, expressions)!r})"
        if word.startswith("0x"):
            return repr(float.fromhex(word.removesuffix("f"))) if "p" in word else word
        return word.rstrip("fu") if word[0].isdigit() else word

    source = re.sub(r"[\w.]+(?:(?:(?<=\de)|(?<=[\da-f]p))-\w+)?", as_python, expressions[name])
    return eval(source, {"float32": lambda number: float(np.float32(number))})


def expressions_for(family):
    """What a family's loops can see. A family is a folder of `c/`; "" stands for them all."""
    paths = {*C_FOLDER.glob("*.h"), *(C_FOLDER / family).rglob("*.h")}
    return {name: text for path in paths for name, text in c_constants(path.read_text("utf-8"))}


def python_constants(path):
    """The numbers that a module itself assigns to names in capitals."""
    module = import_module(".".join([_kernels.__name__, *path.with_suffix("").parts]))
    for statement in ast.parse((ROOT / path).read_text("utf-8")).body:
        for node in ast.walk(statement) if isinstance(statement, ast.Assign) else []:
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store) and node.id.isupper():
                value = getattr(module, node.id)
                if isinstance(value, int | float | np.number):
                    yield node.id.lstrip("_"), value


def differences(constants, expressions):
    shared = {name: value for name, value in constants.items() if name in expressions}
    return {name for name, value in shared.items() if evaluate(name, expressions) != value}


MODULES = sorted(path.relative_to(ROOT) for path in ROOT.rglob("*.py") if path.stem != "__init__")


@pytest.mark.parametrize("path", MODULES, ids=Path.as_posix)
def test_python_agrees_with_c(path):
    families = [folder.name for folder in C_FOLDER.iterdir() if folder.is_dir()]
    family = next((name for name in families if name in path.as_posix()), "")
    constants, expressions = dict(python_constants(path)), expressions_for(family)
    assert differences(constants, expressions) == set()
    # A constant that is renamed on one side only must not slip out of the comparison.
    if path.stem.endswith("types") or family == "variable_rate":
        assert set(constants) - set(expressions) <= ONLY_IN_PYTHON


def test_the_twin_has_all_of_the_tuning():
    header = (C_FOLDER / "variable_rate/encoder/tuning.h").read_text("utf-8")
    twin = python_constants(Path("twin/variable_rate/encoder/tuning.py"))
    assert dict(twin).keys() == dict(c_constants(header)).keys()


def test_the_rows_of_error_sums_are_in_the_same_order():
    expressions = expressions_for("coding")
    rows = [evaluate(field.upper(), expressions) for field in ErrorSums._fields]
    assert rows == list(range(evaluate("N_ERROR_SUMS", expressions)))


def test_a_difference_is_noticed():
    header = "enum { A = 1 << 4, B, C = 2 * B };\nstatic const float D = 0x1p-7f, E = 0.3f;"
    expressions = dict(c_constants(header))
    right = {"A": 16, "B": 17, "C": 34, "D": 2**-7, "E": np.float32(0.3)}
    assert differences(right, expressions) == set()
    assert differences(right | {"C": 32, "E": 0.3}, expressions) == {"C", "E"}
