"""Tells a file's kind by its content, and opens it."""

import os
import stat
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from skquant._command.errors import concerning
from skquant._command.files import numpy_files, safetensors_files, skquant_files
from skquant._command.files.contents import Contents
from skquant._command.terminal import tell

if TYPE_CHECKING:
    from skquant._command.hdf5.source import Source

DESCRIPTIONS = {
    "npy": "a NumPy array",
    "npz": "a NumPy archive",
    "safetensors": "a safetensors file",
    "skq": "a skquant array",
    "skqz": "a skquant archive",
    "netcdf3": "a classic netCDF file",
    "hdf5": "a netCDF-4 or HDF5 file",
}
SUFFIXES = {
    **{f".{kind}": kind for kind in ("npy", "npz", "safetensors", "skq", "skqz")},
    **dict.fromkeys([".nc", ".nc4", ".cdf", ".h5", ".hdf5"], "hdf5"),
}
WITH_VARIABLES = "netcdf3", "hdf5"

_SIGNATURES = {
    b"\x93NUMPY": "npy",
    b"\x89SKQ": "skq",
    **dict.fromkeys([b"CDF\1", b"CDF\2", b"CDF\5"], "netcdf3"),
}
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_ZIP_SIGNATURES = b"PK\3\4", b"PK\5\6"  # The second is that of an empty file.
_ADVICE = {
    b"version https://git-lfs": "It is a Git LFS pointer. Fetch the real file with git lfs pull.",
    b"\x1f\x8b\x08": "It is compressed with gzip. Unpack it first.",
    b"\x0e\x03\x13\x01": "It is HDF4, another format than HDF5. Convert it with h4toh5.",
}


def identify(path: Path) -> str:
    with concerning(path):
        if not stat.S_ISREG(mode := path.stat().st_mode):
            what = "a folder" if stat.S_ISDIR(mode) else "a pipe or a device"
            raise ValueError(f"It is {what}. Name a regular file.")
        with path.open("rb") as file:
            return _kind_of(file)


def _kind_of(file: BinaryIO) -> str:
    if not (opening := file.read(32)):
        raise ValueError("The file is empty.")
    for signature, kind in _SIGNATURES.items():
        if opening.startswith(signature):
            return kind
    if opening.startswith(_ZIP_SIGNATURES):
        return _kind_of_zip(file)
    # It has no signature, but the length of its header, which is far under 4 GB, and then JSON.
    if opening[4:9] == b"\0\0\0\0{":
        return "safetensors"
    if _is_hdf5(file):
        return "hdf5"
    for signature, advice in _ADVICE.items():
        if opening.startswith(signature):
            raise ValueError(advice)
    raise ValueError(
        "It is not a kind of file that skquant reads: .npy, .npz, .safetensors, netCDF, HDF5, "
        ".skq or .skqz."
    )


def _is_hdf5(file: BinaryIO) -> bool:
    """The signature may follow a block of the user's, of 512 bytes times a power of two."""
    position, size = 0, file.seek(0, os.SEEK_END)
    while position < size:
        file.seek(position)
        if file.read(len(_HDF5_SIGNATURE)) == _HDF5_SIGNATURE:
            return True
        position = max(2 * position, 512)
    return False


def _kind_of_zip(file: BinaryIO) -> str:
    try:
        with zipfile.ZipFile(file) as archive:
            members = archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, OSError, ValueError) as error:
        raise ValueError(f"The archive is truncated or damaged ({error}).") from error
    if "skquant.json" in members:
        return "skqz"
    if any(member.endswith("data.pkl") for member in members):
        raise ValueError("It is a PyTorch pickle, which is never loaded. Save it as safetensors.")
    for member in members:
        if not member.endswith((".npy", "/")):
            raise ValueError(f"It is a ZIP file, but not one of arrays: it holds '{member}'.")
    return "npz"


@contextmanager
def opened(path: Path, kind: str, scratch: Path | None = None) -> Iterator[Contents]:
    """``scratch`` is the folder for temporary files, by default the system's."""
    with ExitStack() as stack:
        with concerning(path):
            match kind:
                case "npy":
                    contents = numpy_files.read_npy(path)
                case "npz":
                    contents = stack.enter_context(numpy_files.open_npz(path, scratch))
                case "safetensors":
                    contents = safetensors_files.read_safetensors(path)
                case "skq":
                    contents = skquant_files.read_skq(path)
                case "skqz":
                    contents = stack.enter_context(skquant_files.open_skqz(path))
                case _:
                    contents = stack.enter_context(opened_variables(path, kind)).contents
        yield contents


@contextmanager
def opened_variables(path: Path, kind: str) -> Iterator["Source"]:
    """Open a netCDF or HDF5 file, with its structure."""
    with ExitStack() as stack:
        with concerning(path):
            from skquant._command.hdf5.source import open_source

            source = stack.enter_context(open_source(path, kind))
        yield source


def warn_of_a_wrong_suffix(output: Path, kind: str) -> None:
    if SUFFIXES.get(output.suffix.lower(), kind) != kind:
        tell(f"warning: despite its name, {output} is {DESCRIPTIONS[kind]}.")
