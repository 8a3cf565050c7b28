"""Builds the C decoder as its users do, and calls it through `driver.c`.

SKQUANT_TEST_CC names another compiler with its flags, and SKQUANT_TEST_EMULATOR what runs its
programs. `.ci/cross-decoder` sets both. The default does not optimise, which builds far sooner, so
`.ci/run` repeats these tests with -O3.
"""

import os
import shlex
import shutil
import struct
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest

HERE = Path(__file__).parent
DECODER = HERE.parents[1] / "skquant/_kernels/c/decoder"
CC = shlex.split(os.environ.get("SKQUANT_TEST_CC", "cc"))
EMULATOR = shlex.split(os.environ.get("SKQUANT_TEST_EMULATOR", ""))
FUNCTIONS = ["inspect", "decode", "decode_rows", "inflate", "checksum"]
STATUSES = ["ok", "not an array", "unsupported", "truncated", "damaged", "bad argument"]
STATUSES += ["small output", "out of memory"]


@pytest.fixture(scope="session")
def link(tmp_path_factory):
    """Makes a program of a C file and the decoder, and returns the command that starts it."""
    if not shutil.which(CC[0]):
        pytest.skip("needs a C compiler")
    folder = tmp_path_factory.mktemp("decoder")

    def cc(*arguments):
        flags = ["-Wall", "-Werror", f"-I{DECODER}"]
        flags += ["-DSKQ_MALLOC=counting_malloc", "-DSKQ_FREE=counting_free"]
        subprocess.run([*CC, *flags, *arguments], cwd=folder, check=True)

    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda file: cc("-c", file), [*DECODER.glob("*.c"), HERE / "allocator.c"]))

    def link(source):
        cc(source, *folder.glob("*.o"), "-lm", "-o", source.stem)
        return [*EMULATOR, folder / source.stem]

    return link


@pytest.fixture(scope="session")
def c(link):
    """Calls one of `FUNCTIONS`. Allocations count from 1, so by default none fails."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(link(HERE / "driver.c"), **pipes) as driver:

        def call(function, data, out_size, first=0, count=0, misalignment=0, failing_allocation=0):
            numbers = len(data), out_size, first, count, misalignment, failing_allocation
            driver.stdin.write(struct.pack("<7Q", FUNCTIONS.index(function), *numbers) + data)
            driver.stdin.flush()
            status, n_leaked, was_refused = struct.unpack("<3q", driver.stdout.read(24))
            out = driver.stdout.read(out_size)
            assert n_leaked == 0
            return SimpleNamespace(status=STATUSES[status], out=out, was_refused=was_refused)

        yield call
    assert driver.returncode == 0
