"""The C extension and the HDF5 plugin, whose builds pyproject.toml cannot express."""

import os
import sys
import sysconfig
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

C_FOLDER = Path("skquant/_kernels/c")
# The extension uses the decoder's headers. Its .c files make the library for other programs.
DECODER_SOURCES = set(C_FOLDER.glob("decoder/*.c"))
EXTENSION_SOURCES = set(C_FOLDER.rglob("*.c")) - DECODER_SOURCES
PLUGIN_FOLDER = Path("skquant/hdf5/plugin")
PLUGIN_NAME = "libskquant_hdf5"
# The extension's back ends hold the decoder's loops too, and sharing them shortens the build.
SHARED_SOURCES = [C_FOLDER / "portable.c", C_FOLDER / "avx2.c"]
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
# These let the linker leave the encoders' loops out of the plugin.
GCC_FLAGS += ["-ffunction-sections", "-fdata-sections"]
DROP_UNUSED_CODE = {"linux": ["-Wl,--gc-sections"], "darwin": ["-Wl,-dead_strip"]}


class SharedCompilation:
    """Compiles files side by side, and each only once, though two libraries may need it."""

    def __init__(self, compile_files):
        self._compile_files, self._jobs, self._lock = compile_files, {}, threading.Lock()
        # Three files take most of the time, and on two cores they finish soonest all at once.
        self._pool = ThreadPoolExecutor(max(os.cpu_count() or 1, 4))

    def __call__(self, sources, **options):
        with self._lock:
            for source in sources:
                if source not in self._jobs:
                    self._jobs[source] = self._pool.submit(self._compile_files, [source], **options)
        return [path for source in sources for path in self._jobs[source].result()]


def listed(paths):
    return sorted(path.as_posix() for path in paths)


class BuildWithFlags(build_ext):
    def build_extensions(self) -> None:
        is_msvc = self.compiler.compiler_type == "msvc"
        for ext in self.extensions:
            ext.extra_compile_args = ["/std:c11"] if is_msvc else GCC_FLAGS
        if not is_msvc:  # which sets itself up in its first call, and so cannot take several
            self.compiler.compile = SharedCompilation(self.compiler.compile)
            self.parallel = self.parallel or len(self.extensions)
        super().build_extensions()

    # The plugin is a plain library. HDF5 finds it by such a name, and Python never imports it.
    def get_ext_filename(self, fullname: str) -> str:
        if not fullname.endswith(PLUGIN_NAME):
            return super().get_ext_filename(fullname)
        return str(Path(*fullname.split("."))) + (".dll" if sys.platform == "win32" else ".so")

    def get_export_symbols(self, ext: Extension) -> list[str]:
        return [] if ext.name.endswith(PLUGIN_NAME) else super().get_export_symbols(ext)

    def get_libraries(self, ext: Extension) -> list[str]:
        return ext.libraries if ext.name.endswith(PLUGIN_NAME) else super().get_libraries(ext)


setup(
    ext_modules=[
        Extension(
            "skquant._kernels._native",
            sources=listed(EXTENSION_SOURCES),
            depends=listed(C_FOLDER.rglob("*.h")),
            define_macros=[("Py_LIMITED_API", "0x030B0000")] if STABLE_ABI else [],
            py_limited_api=STABLE_ABI,
            optional=True,  # without a compiler, the NumPy twin takes over
        ),
        Extension(
            ".".join([*PLUGIN_FOLDER.parts, PLUGIN_NAME]),
            sources=listed(
                [*PLUGIN_FOLDER.glob("*.c"), C_FOLDER / "decoder/skq.c", *SHARED_SOURCES]
            ),
            depends=listed([*PLUGIN_FOLDER.glob("*.h"), *C_FOLDER.rglob("*.h")]),
            include_dirs=listed([C_FOLDER / "decoder"]),
            libraries=["m", "dl"] if sys.platform == "linux" else [],
            extra_link_args=DROP_UNUSED_CODE.get(sys.platform, []),
            optional=True,  # `import skquant.hdf5` then says what is missing
        ),
    ],
    cmdclass={"build_ext": BuildWithFlags},
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if STABLE_ABI else {},
)
