"""The C extension, whose compiler flags pyproject.toml cannot express."""

from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

C_FOLDER = Path("skquant/_kernels/c")

# No flag here changes a result. Contraction is off so that every back end rounds
# alike; the two -fno- flags let loops with comparisons and roots be vectorised.
GCC_FLAGS = ["-std=c11", "-O3", "-ffp-contract=off", "-fno-trapping-math", "-fno-math-errno", "-g0"]


class BuildWithFlags(build_ext):
    def build_extension(self, ext: Extension) -> None:
        is_msvc = self.compiler.compiler_type == "msvc"
        ext.extra_compile_args = ["/std:c11"] if is_msvc else GCC_FLAGS
        super().build_extension(ext)


setup(
    ext_modules=[
        Extension(
            "skquant._kernels._native",
            sources=sorted(path.as_posix() for path in C_FOLDER.glob("*.c")),
            depends=sorted(path.as_posix() for path in C_FOLDER.glob("*.h")),
            define_macros=[("Py_LIMITED_API", "0x030B0000")],
            py_limited_api=True,
            optional=True,  # without a compiler, the NumPy twin takes over
        )
    ],
    cmdclass={"build_ext": BuildWithFlags},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
