"""An optional dependency that is missing, or installed but broken."""

import sys
import tomllib
from pathlib import Path

import pytest

from skquant import quantize

USES = {
    "tqdm": lambda: quantize([1.0], progress=True),
    "dask": lambda: quantize([1.0]).to_dask(),
}


@pytest.fixture(params=USES)
def package(request, monkeypatch):
    for name in [name for name in sys.modules if name.partition(".")[0] == request.param]:
        monkeypatch.delitem(sys.modules, name)
    return request.param


def test_a_missing_one_says_what_to_install(package, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ImportError, match=rf"skquant\[\w+\]: pip install {package}$"):
        USES[package]()


@pytest.mark.parametrize("code", ["import its_helper", "from os import its_helper", "its_helper"])
def test_a_broken_one_gives_its_cause(package, code, tmp_path, monkeypatch):
    (tmp_path / f"{package}.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ImportError, match=r"installed but fails .*its_helper") as caught:
        USES[package]()
    assert "pip install" not in str(caught.value)


def test_the_tests_run_within_the_bounds_of_every_extra():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    caps = {need for needs in extras.values() for need in needs if "<" in need}
    assert caps <= set(extras["test"])
