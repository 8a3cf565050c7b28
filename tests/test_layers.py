"""Imports point down, and no layer touches another's private attributes."""

import ast
from collections import defaultdict
from functools import cache
from pathlib import Path

import pytest

import skquant

# A part may import from itself and from the layers before its own.
LAYERS = [
    ["_kernels"],
    ["_plumbing"],
    ["_theory"],
    ["design"],
    ["_arrays", "_estimators"],
    ["_c_export", "hdf5", "onnx", "plot", "zarr"],
    ["_command"],
    ["__main__"],
]
DEPTH = {part: depth for depth, parts in enumerate(LAYERS) for part in parts}
# Within `_arrays`, the container knows no coder, and the coders do not know each other.
INDEPENDENT = {
    "container": {"fixed_rate", "variable_rate", "version1"},
    "fixed_rate": {"variable_rate", "version1"},
    "variable_rate": {"fixed_rate", "version1"},
    "version1": {"fixed_rate", "variable_rate"},
}
NAMED_TUPLE_API = {"_asdict", "_fields", "_make", "_replace"}


@pytest.fixture
def sources():
    root = Path(skquant.__file__).parent
    paths = set(root.rglob("*.py")) - {root / "__init__.py"}
    return {path.relative_to(root).as_posix(): path.read_text("utf-8") for path in paths}


@cache
def parsed(text):
    kinds = ast.Import | ast.ImportFrom | ast.ClassDef | ast.Attribute | ast.Call
    return [node for node in ast.walk(ast.parse(text)) if isinstance(node, kinds)]


def nodes(sources):
    for path, text in sources.items():
        part = path.split("/")[0].removesuffix(".py")
        yield from ((path, part, node) for node in parsed(text))


def wrong_imports(sources):
    for path, importer, node in nodes(sources):
        for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else []:
            name = ".".join(filter(None, [getattr(node, "module", None), alias.name]))
            package, part, folder, *_ = f"{name}..".split(".")
            if package == "skquant" and part == importer:
                allowed = folder not in INDEPENDENT.get(path.split("/")[1], ())
            elif package == "skquant" and importer == "_command":  # It uses public names only.
                allowed = not any(word.startswith("_") for word in name.split("."))
            elif package == "skquant":
                allowed = DEPTH[part] < DEPTH[importer] and not alias.name.startswith("_")
            else:
                allowed = package != "sklearn" or importer == "_estimators"
            if not allowed:
                yield f"{path}: {name}"


def foreign_attributes(sources):
    """A private attribute belongs to the parts whose classes define it."""
    owners, uses = defaultdict(set), []
    for path, part, node in nodes(sources):
        match node:
            case ast.ClassDef(body=members):
                for member in members:
                    target = getattr(member, "target", getattr(member, "targets", [None])[0])
                    owners[getattr(member, "name", getattr(target, "id", None))].add(part)
            case ast.Attribute(ast.Name("self"), name, ast.Store()):
                owners[name].add(part)
                uses.append((path, part, name))
            case ast.Attribute(attr=name) | ast.Call(
                ast.Name("getattr" | "hasattr" | "setattr"), [_, ast.Constant(name), *_]
            ):
                uses.append((path, part, name))
    for path, part, name in uses:
        is_private = name.startswith("_") and not name.endswith("__")
        if is_private and name not in NAMED_TUPLE_API and part not in owners[name]:
            yield f"{path}: {name}"


def test_imports_point_down(sources):
    assert list(wrong_imports(sources)) == []


def test_no_layer_uses_anothers_private_attribute(sources):
    assert list(foreign_attributes(sources)) == []


@pytest.mark.parametrize(
    ("check", "path", "text"),
    [
        (wrong_imports, "_theory/new.py", "from skquant import design"),
        (wrong_imports, "_arrays/new.py", "import os, sklearn"),
        (wrong_imports, "_arrays/container/new.py", "from skquant._arrays import fixed_rate"),
        (wrong_imports, "plot/new.py", "from skquant._theory.codebook import _map_values"),
        (wrong_imports, "_command/new.py", "from skquant._plumbing.pieces import spans"),
        (foreign_attributes, "plot/new.py", "codebook._guide"),
        (foreign_attributes, "design/new.py", "codebook._pieces = None"),
        (foreign_attributes, "design/new.py", "self._distribution"),
        (foreign_attributes, "plot/new.py", "getattr(quantizer, '_moments')"),
    ],
)
def test_a_breach_is_noticed(sources, check, path, text):
    assert [found.split(":")[0] for found in check(sources | {path: text})] == [path]
