"""The C extension, whose compiler flags pyproject.toml cannot express."""

import os
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

C_FOLDER = Path("skquant/_kernels/c")
# The extension uses the decoder's headers. Its .c files make the library for other programs.
DECODER_SOURCES = set(C_FOLDER.glob("decoder/*.c"))
EXTENSION_SOURCES = set(C_FOLDER.rglob("*.c")) - DECODER_SOURCES
# A free-threaded Python has no stable ABI, so it gets a build for its own version.
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")

# No flag here changes a result. Contraction is off so that every back end rounds
# alike; the two -fno- flags let loops with comparisons and roots be vectorised.
GCC_FLAGS = ["-std=c11", "-O3", "-ffp-contract=off", "-fno-trapping-math", "-fno-math-errno", "-g0"]
# Only the module's entry point is exported, so our short names meet no other library's.
GCC_FLAGS += ["-fvisibility=hidden"]
# A short loop's speed should not depend on where the linker happens to put it.
GCC_FLAGS += ["-falign-loops=64"]
# Python's own flags make signed overflow wrap, which stops many loops from being vectorised.
GCC_FLAGS += ["-fno-wrapv"]


def compile_in_parallel(compile_files, sources, **options):
    """setuptools builds extensions side by side, but one extension's files in turn."""
    # Three files take nearly all the time, and on two cores they finish soonest all at once.
    with ThreadPoolExecutor(max(os.cpu_count() or 1, 3)) as pool:
        objects = pool.map(lambda source: compile_files([source], **options), sources)
        return [path for paths in objects for path in paths]


class BuildWithFlags(build_ext):
    def build_extension(self, ext: Extension) -> None:
        is_msvc = self.compiler.compiler_type == "msvc"
        ext.extra_compile_args = ["/std:c11"] if is_msvc else GCC_FLAGS
        if not is_msvc:  # which sets itself up in its first call, and so cannot take several
            self.compiler.compile = partial(compile_in_parallel, self.compiler.compile)
        super().build_extension(ext)


setup(
    ext_modules=[
        Extension(
            "skquant._kernels._native",
            sources=sorted(path.as_posix() for path in EXTENSION_SOURCES),
            depends=sorted(path.as_posix() for path in C_FOLDER.rglob("*.h")),
            define_macros=[("Py_LIMITED_API", "0x030B0000")] if STABLE_ABI else [],
            py_limited_api=STABLE_ABI,
            optional=True,  # without a compiler, the NumPy twin takes over
        )
    ],
    cmdclass={"build_ext": BuildWithFlags},
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if STABLE_ABI else {},
)
