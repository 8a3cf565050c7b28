"""``skquant decompress``."""

from argparse import Namespace
from pathlib import Path

from skquant._command.errors import CommandError
from skquant._command.files import kinds
from skquant._command.files.contents import Contents
from skquant._command.files.numpy_files import write_npy, write_npz
from skquant._command.files.safetensors_files import write_safetensors
from skquant._command.narrow import is_narrow
from skquant._command.output import replacing
from skquant._command.terminal import Progress

_WRITERS = {"npy": write_npy, "npz": write_npz, "safetensors": write_safetensors}


def run(arguments: Namespace) -> None:
    source, output = arguments.input, arguments.output
    kind = kinds.identify(source)
    if kind not in ("skq", "skqz", "hdf5"):
        raise CommandError(f"{source} is {kinds.DESCRIPTIONS[kind]}, which needs no decompressing.")
    with replacing(output, source, arguments.force) as temporary:
        if kind == "hdf5":
            with kinds.opened_variables(source, kind) as variables:
                from skquant._command.hdf5.converting import decompress_variables

                decompress_variables(variables, temporary)
            written = kind
        else:
            with kinds.opened(source, kind) as contents, Progress(contents.size) as progress:
                written = _kind_to_write(contents, output)
                _WRITERS[written](contents, temporary, progress)
    kinds.warn_of_a_wrong_suffix(output, written)


def _kind_to_write(contents: Contents, output: Path) -> str:
    """An archive does not record which kind of file it was made from, so the name decides."""
    if contents.kind == "skq":
        return "npy"
    if (named := kinds.SUFFIXES.get(output.suffix.lower())) in ("npz", "safetensors"):
        return named
    if not named and (contents.metadata or any(is_narrow(e.dtype) for e in contents.entries)):
        return "safetensors"  # No other kind can hold these.
    raise CommandError(
        f"{contents.path} is an archive. End the output's name in .npz or .safetensors, to say "
        "which to write."
    )
