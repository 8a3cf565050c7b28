"""Runs every example, and the code in the README, the docs and the docstrings."""

import doctest
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import xarray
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


def block_of(page, language, holding=""):
    blocks = re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)
    (block,) = (block for block in blocks if holding in block)
    return block


def run_in_shell(script, *tools):
    if missing := [tool for tool in ("bash", *tools) if not shutil.which(tool)]:
        pytest.skip(f"no {missing[0]}")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    subprocess.run(["bash", "-ec", script], env=os.environ | {"PATH": path}, check=True)


def test_the_command_in_the_readme(g):
    xarray.Dataset({"t": (("y", "x"), g)}).to_netcdf("weather.nc")
    script = block_of("README.md", "sh", "skquant compress")
    run_in_shell(script.replace("skquant ", "python -m skquant "))
    assert Path("small.nc").stat().st_size < Path("weather.nc").stat().st_size


def test_the_tools_that_read_hdf5():
    test_page(ROOT / "docs/hdf5.md")
    run_in_shell(block_of("docs/hdf5.md", "sh"), "ncdump", "h5dump", "h5repack")


def test_the_c_for_a_device_compiles():
    test_page(ROOT / "docs/device.md")
    send = "void send(const void *message, unsigned size);\n"
    Path("device.c").write_text(send + block_of("docs/device.md", "c"))
    run_in_shell("cc -Wall -Werror -c device.c", "cc")


def test_the_c_for_the_decoder_compiles():
    shutil.copy(ROOT / "skquant/_kernels/c/decoder/skq.h", ".")
    start = '#include <stdio.h>\n#include "skq.h"\nfloat values[100];\n'
    body = block_of("docs/c-decoder.md", "c")
    Path("reader.c").write_text(f"{start}void load(const void *data, size_t size) {{\n{body}}}\n")
    run_in_shell("cc -Wall -Werror -c reader.c", "cc")


def test_the_reference_has_every_public_name():
    listed = set(re.findall(r"^::: (.*)", (ROOT / "docs/api.md").read_text("utf-8"), re.MULTILINE))
    public = {f"{module.__name__}.{name}" for module in MODULES for name in module.__all__}
    assert listed == public - {"skquant.design"}


@pytest.mark.parametrize(
    "thing", [t for t in PUBLIC if ">>>" in t.__doc__], ids=lambda t: t.__name__
)
def test_docstring(thing):
    assert_session_passes(thing.__doc__, thing.__name__)
