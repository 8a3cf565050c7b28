"""Runs every example, and the code in the README, the docs and the docstrings."""

import doctest
import re
import runpy
import shutil
import sys
from pathlib import Path

import pytest
from matplotlib import pyplot
from safetensors.numpy import save_file

import skquant

ROOT = Path(__file__).parents[1]
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if "```py" in page.read_text("utf-8")
]
MODULES = skquant, skquant.design, skquant.hdf5, skquant.plot, skquant.zarr
PUBLIC = [getattr(module, name) for module in MODULES for name in module.__all__]


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def assert_session_passes(text, name):
    session = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(session)
    assert (failed, attempted > 0) == (0, True)


def gallery_entry(example):
    entries = (ROOT / "docs/examples.md").read_text("utf-8").split("\n### ")
    (entry,) = (entry for entry in entries if f'"examples/{example.name}"' in entry)
    return entry


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_example(example, capsys, monkeypatch, g):
    arguments = []
    if example.name == "shrink_checkpoint.py":
        arguments = ["small.safetensors"]
        save_file({"weight": g.repeat(8, axis=1), "bias": g[:8, 0]}, *arguments)
    if example.name == "sensor_to_device.py" and not any(map(shutil.which, ["cc", "gcc", "clang"])):
        pytest.skip("no C compiler")
    monkeypatch.setattr(sys, "argv", [str(example), *arguments])
    runpy.run_path(str(example), run_name="__main__")
    printed, shown = capsys.readouterr().out, gallery_entry(example)
    assert "dB" in printed
    for output in re.findall(r"```text\n(.*?)```", shown, re.DOTALL):
        assert output in printed
    assert re.findall(r"\(images/(.*?)\)", shown) == [path.name for path in Path().glob("*.png")]


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_page(page):
    text = page.read_text("utf-8")
    if sessions := re.findall(r"```pycon\n(.*?)```", text, re.DOTALL):
        assert_session_passes("\n".join(sessions), page.name)
    script = "\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL))
    if "import faiss" in script:
        pytest.importorskip("faiss")
    exec(script, {})


def test_the_reference_has_every_public_name():
    listed = set(re.findall(r"^::: (.*)", (ROOT / "docs/api.md").read_text("utf-8"), re.MULTILINE))
    public = {f"{module.__name__}.{name}" for module in MODULES for name in module.__all__}
    assert listed == public - {"skquant.design"}


@pytest.mark.parametrize(
    "thing", [t for t in PUBLIC if ">>>" in t.__doc__], ids=lambda t: t.__name__
)
def test_docstring(thing):
    assert_session_passes(thing.__doc__, thing.__name__)
