"""The subcommands and their options."""

import argparse
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

import skquant
from skquant._command.errors import CommandError

_KINDS = """\
original                compressed
.npy                    .skq
.npz, .safetensors      .skqz
netCDF, HDF5            netCDF-4 or HDF5, with skquant's filter

An input's kind is told by its content, whatever its name."""


class UsageError(CommandError):
    """The options are wrong."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today could become ambiguous with the next option.
        layout = argparse.RawDescriptionHelpFormatter
        super().__init__(**settings, allow_abbrev=False, formatter_class=layout)

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}. See {self.prog} --help.")


def parse(words: Sequence[str] | None) -> argparse.Namespace:
    summary = "Compress the arrays in a file, and see what that cost."
    parser = _Parser(prog="skquant", description=summary, epilog=_KINDS)
    parser.add_argument("--version", action="version", version=f"skquant {skquant.__version__}")
    subcommands = parser.add_subparsers(dest="subcommand", metavar="COMMAND", required=True)

    def add(name: str, summary: str, **files: str) -> argparse.ArgumentParser:
        subparser = subcommands.add_parser(name, help=summary, description=summary, epilog=_KINDS)
        for attribute, shown in files.items():
            subparser.add_argument(attribute, metavar=shown, type=Path)
        if "output" in files:
            subparser.add_argument("--force", action="store_true", help="replace an existing OUT")
        else:
            subparser.add_argument("--json", action="store_true", help="print JSON, not a table")
        return subparser

    paths = {"input": "IN", "output": "OUT"}
    compress = add("compress", "quantize floating-point data, and keep the rest exactly", **paths)
    _add_modes(compress)
    compress.add_argument(
        "--only",
        action="append",
        default=[],
        metavar="GLOB",
        help="quantize only the arrays whose names match; may be repeated",
    )
    add("decompress", "write a file that needs no skquant", **paths)
    add("info", "list a file's arrays, and how they are stored", file="FILE")
    add("compare", "measure how far the arrays in B are from those in A", first="A", second="B")

    arguments = parser.parse_args(words)
    if arguments.subcommand == "compress" and arguments.atol is not None and not arguments.rtol:
        compress.error("--atol goes only with --rtol; for an absolute bound, use --max-error")
    return arguments


def _add_modes(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "modes", "Give one. Without any, a safetensors file gets --bits 4."
    )
    width = _number(int, lambda value: 1 <= value <= 8, "a whole number from 1 to 8")
    size = _number(float, lambda value: 0 <= value < math.inf, "a finite number, 0 or more")
    share = _number(float, lambda value: 0 < value < 1, "between 0 and 1, as 0.01 is for 1%")
    add = group.add_mutually_exclusive_group().add_argument
    add("--bits", type=width, metavar="B", help="codes of B bits, from 1 to 8; the fastest")
    add("--max-error", type=size, metavar="E", help="no value is off by more than E; 0 is lossless")
    add("--rtol", type=share, metavar="R", help="no value x is off by more than A + R * abs(x)")
    add("--min-sqnr", type=size, metavar="D", help="at least D dB (not for netCDF or HDF5)")
    add("--max-bits", type=size, metavar="B", help="at most B bits a value (likewise)")
    group.add_argument("--atol", type=size, metavar="A", help="only with --rtol; by default 0")


def _number(kind: type, is_allowed: Callable[[Any], bool], allowed: str) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        try:
            if is_allowed(value := kind(text)):
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"must be {allowed}, got {text!r}")

    return convert
