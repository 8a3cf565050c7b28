"""``skquant compress``."""

from argparse import Namespace

from skquant._command.arguments import UsageError
from skquant._command.errors import CommandError
from skquant._command.files import kinds
from skquant._command.mode import mode_from
from skquant._command.output import replacing
from skquant._command.quantizing import compress_arrays
from skquant._command.report import show_rows, warn_of_lost_variation

_COMPRESSED_KINDS = {"npy": "skq", "npz": "skqz", "safetensors": "skqz"}


def run(arguments: Namespace) -> None:
    source, output, mode = arguments.input, arguments.output, mode_from(arguments)
    kind = kinds.identify(source)
    if kind in ("skq", "skqz"):
        raise CommandError(f"{source} is compressed already. To code it anew, decompress it first.")
    if not mode and kind != "safetensors":
        raise UsageError(
            f"{source} needs a mode, such as --max-error 0.01, --rtol 0.001 or --bits 8. "
            "See skquant compress --help."
        )
    if kind in kinds.WITH_VARIABLES and ("min_sqnr" in mode or "max_bits" in mode):
        raise UsageError(
            "The filter for netCDF and HDF5 has no --min-sqnr or --max-bits. Use --max-error, "
            "--rtol or --bits."
        )
    with replacing(output, source, arguments.force) as temporary:
        if kind in kinds.WITH_VARIABLES:
            with kinds.opened_variables(source, kind) as variables:
                from skquant._command.hdf5.converting import compress_variables

                rows = compress_variables(variables, temporary, mode, arguments.only)
        else:
            with kinds.opened(source, kind, scratch=temporary.parent) as contents:
                rows = compress_arrays(contents, temporary, mode or {"bits": 4}, arguments.only)
    kinds.warn_of_a_wrong_suffix(output, _COMPRESSED_KINDS.get(kind, "hdf5"))
    show_rows(rows, source.stat().st_size, output.stat().st_size, "rtol" in mode)
    if "rtol" in mode or "max_error" in mode:
        warn_of_lost_variation(rows)
