"""Where each code lies in a packed row: one after the other, from the least significant bit."""

import math
from typing import NamedTuple

import numpy as np

from skquant._estimators.coder import BaseCoder, Coder
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import Array


class EqualWidths(NamedTuple):
    width: int
    n_features: int

    @property
    def n_bytes(self) -> int:
        return -(-self.n_features * self.width // 8)

    @property
    def step(self) -> int:
        """The fewest codes that fill whole bytes. Rows can be cut at its multiples."""
        return 8 // math.gcd(8, self.width)

    def bytes_of(self, features: slice) -> slice:
        return slice(features.start * self.width // 8, -(-features.stop * self.width // 8))

    def features_of(self, byte_span: slice) -> slice:
        stop = min(8 * byte_span.stop // self.width, self.n_features)
        return slice(8 * byte_span.start // self.width, stop)

    def pack(self, codes: Array, in_rows: bool, packed: Array) -> None:
        kernels.pack(codes, self.width, in_rows, packed)

    def unpack(self, packed: Array, in_rows: bool, codes: Array) -> bool:
        return bool(kernels.unpack(packed, self.width, in_rows, codes))

    def __str__(self) -> str:
        return f"{self.n_features} features at {self.width} bits"


class MixedWidths(NamedTuple):
    """Rows whose codes differ in width. They are never cut, as no code need start at a byte."""

    widths: Array  # uint8

    @property
    def n_features(self) -> int:
        return len(self.widths)

    @property
    def n_bytes(self) -> int:
        return -(-int(self.widths.sum()) // 8)

    @property
    def step(self) -> int:
        return self.n_features

    def bytes_of(self, features: slice) -> slice:
        return slice(0, self.n_bytes)

    def features_of(self, byte_span: slice) -> slice:
        return slice(0, self.n_features)

    def pack(self, codes: Array, in_rows: bool, packed: Array) -> None:
        kernels.pack_mixed(codes, self.widths, in_rows, packed)

    def unpack(self, packed: Array, in_rows: bool, codes: Array) -> bool:
        return bool(kernels.unpack_mixed(packed, self.widths, in_rows, codes))

    def __str__(self) -> str:
        return f"{self.n_features} features of {self.widths.sum()} bits in all"


RowFormat = EqualWidths | MixedWidths


def row_format(coder: BaseCoder, n_features: int) -> RowFormat:
    if isinstance(coder, Coder):
        return EqualWidths(coder.width, n_features)
    return MixedWidths(coder.widths(n_features).astype(np.uint8))
