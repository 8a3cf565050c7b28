"""Tells a file's kind by its content, and opens it."""

import stat
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

from skquant._command.errors import concerning
from skquant._command.files import numpy_files, safetensors_files, skquant_files
from skquant._command.files.contents import Contents
from skquant._command.terminal import tell

DESCRIPTIONS = {
    "npy": "a NumPy array",
    "npz": "a NumPy archive",
    "safetensors": "a safetensors file",
    "skq": "a skquant array",
    "skqz": "a skquant archive",
}
SUFFIXES = {f".{kind}": kind for kind in DESCRIPTIONS}

_SIGNATURES = {
    b"\x93NUMPY": "npy",
    b"\x89SKQ": "skq",
}
_ZIP_SIGNATURES = b"PK\3\4", b"PK\5\6"  # The second is that of an empty file.
_ADVICE = {
    b"version https://git-lfs": "It is a Git LFS pointer. Fetch the real file with git lfs pull.",
    b"\x1f\x8b\x08": "It is compressed with gzip. Unpack it first.",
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
    for signature, advice in _ADVICE.items():
        if opening.startswith(signature):
            raise ValueError(advice)
    raise ValueError(
        "It is not a kind of file that skquant reads: .npy, .npz, .safetensors, netCDF, HDF5, "
        ".skq or .skqz."
    )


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
        yield contents


def warn_of_a_wrong_suffix(output: Path, kind: str) -> None:
    if SUFFIXES.get(output.suffix.lower(), kind) != kind:
        tell(f"warning: despite its name, {output} is {DESCRIPTIONS[kind]}.")
