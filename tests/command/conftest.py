import json
from pathlib import Path

import pytest

from skquant._command.main import main


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capfd):
    """Runs a command that must succeed, and returns its output, parsed if it is JSON."""

    def succeed(line, warning=None):
        status, (output, errors) = main(line.split()), capfd.readouterr()
        assert status == 0, errors
        assert warning in errors if warning else not errors, errors
        return json.loads(output, parse_constant=pytest.fail) if "--json" in line else output

    return succeed


@pytest.fixture
def refusal(capfd):
    """Runs a command that must fail in one line and change no file, and returns that line."""

    def files():
        return {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}

    def fail(line, status=1):
        before = files()
        assert main(line.split()) == status
        [message] = capfd.readouterr().err.splitlines()
        assert files() == before
        assert message.startswith("skquant: ")
        return message

    return fail


@pytest.fixture
def row():
    """Finds the words of an array's row in a table."""
    return lambda table, name: next(
        words for words in map(str.split, table.splitlines()) if words[0] == name
    )
