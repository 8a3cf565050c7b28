"""A child that is forked while another thread is at work inherits no lock that stays held."""

import io
import multiprocessing
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import skquant

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
needs_fork = pytest.mark.skipif(sys.platform != "linux", reason="forks")

X = np.random.default_rng(0).standard_normal((64, 64)) * np.geomspace(1, 1000, 64)


def survives_fork(work, is_critical):
    """Stops a thread in each distinct critical call of ``work``, and does it again in a child."""
    exit_codes, seen = [], set()

    def fork():
        child = multiprocessing.get_context("fork").Process(target=work)
        child.start()
        child.join(30)
        child.kill()
        exit_codes.append(child.exitcode)

    def profile(frame, event, _):
        is_new = event == "call" and frame.f_code not in seen
        if is_new and is_critical(frame) and not any(code != 0 for code in exit_codes):
            seen.add(frame.f_code)
            (forker := threading.Thread(target=fork)).start()
            forker.join()

    with ThreadPoolExecutor(1, initializer=sys.setprofile, initargs=[profile]) as pool:
        pool.submit(work).result()
    return set(exit_codes) == {0}


@needs_fork
@pytest.mark.parametrize("mode", [{"bits": 4}, {"max_error": 0.1}])
def test_during_the_first_use_of_a_lazy_attribute(mode):
    def is_lazy_attribute(frame):
        is_ours = frame.f_globals.get("__name__", "").startswith("skquant")
        return is_ours and frame.f_back.f_code.co_name == "__get__"

    assert survives_fork(lambda: skquant.quantize(X, **mode)[[5, 1]], is_lazy_attribute)


@needs_fork
def test_during_a_read_from_an_archive():
    class File(io.BytesIO):
        def read(self, size=-1):
            return super().read(size)

    skquant.save_arrays(file := File(), {"x": X})
    archive = skquant.load_arrays(file)
    assert survives_fork(lambda: archive["x"], lambda frame: frame.f_code is File.read.__code__)


# In a new process, where nothing is imported yet. The thread dwells in an import until the fork.
DURING_AN_IMPORT = """
import os, signal, sys, threading, skquant
is_importing, is_forking = threading.Event(), threading.Event()
def dwell(event, arguments):
    if event == "import" and arguments[0] == sys.argv[2]:
        is_importing.set()
        is_forking.wait()
sys.addaudithook(dwell)
os.register_at_fork(before=is_forking.set)
threading.Thread(target=eval, args=[sys.argv[1], globals()]).start()
assert is_importing.wait(60)
if not os.fork():
    signal.alarm(30)
    eval(sys.argv[1])
    os._exit(0)
sys.exit(os.waitstatus_to_exitcode(os.wait()[1]))
"""


@needs_fork
@pytest.mark.parametrize(
    ("call", "module"),
    [
        ("skquant.quantize(range(200))", "scipy"),
        ("skquant.load_arrays", "skquant._arrays.archive.index"),
    ],
)
def test_during_an_import_on_first_use(call, module):
    subprocess.run([sys.executable, "-c", DURING_AN_IMPORT, call, module], check=True)
