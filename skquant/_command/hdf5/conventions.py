"""What the conventions of netCDF and CF say of a variable: its role, its mask and its packing."""

import posixpath
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

# These attributes name other variables. "edges" is Ferret's word for bounds.
_POINTERS = ("coordinates", "bounds", "climatology", "edges", "formula_terms", "node_coordinates")
_COORDINATE_UNITS = re.compile(r"degrees?[ _]?(n|e|north|east)|\w+ since .*", re.IGNORECASE)
# Older files say it only by a name, such as XLAT, nav_lon, lat2d or time_bnds.
_COORDINATE_NAME = re.compile(
    r"time|(.*_|x)?(lat|lon|latitude|longitude)(2d)?|.*_(bnds|bounds)", re.IGNORECASE
)
_FLOAT_FILL = 9.969209968386869e36
_DEFAULT_FILLS = {
    **{"int8": -127, "int16": -32767, "int32": -(2**31) + 1, "int64": -(2**63) + 2},
    **{"uint8": 255, "uint16": 65535, "uint32": 2**32 - 1, "uint64": 2**64 - 2},
    **{"float32": _FLOAT_FILL, "float64": _FLOAT_FILL},
}


def default_fill(dtype: np.dtype) -> Any:
    """What netCDF leaves where nothing was written, unless a variable declares its own."""
    return dtype.type(_DEFAULT_FILLS[dtype.name]) if dtype.name in _DEFAULT_FILLS else None


def text_of(attributes: Mapping[str, Any], name: str) -> str:
    """An attribute's text in any of HDF5's forms, or "" if it has none."""
    items = np.ravel(attributes.get(name, "")).tolist()
    texts = (item.decode(errors="replace") if isinstance(item, bytes) else item for item in items)
    return " ".join(text for text in texts if isinstance(text, str)).strip("\0 ")


def is_coordinate(path: str, attributes: Mapping[str, Any]) -> bool:
    """Whether a variable says so itself. Others may also name it: see `coordinates_named_by`."""
    names = posixpath.basename(path), text_of(attributes, "standard_name")
    return bool(
        text_of(attributes, "CLASS") == "DIMENSION_SCALE"
        or text_of(attributes, "axis").upper() in ("X", "Y", "Z", "T")
        or _COORDINATE_UNITS.fullmatch(text_of(attributes, "units"))
        or any(map(_COORDINATE_NAME.fullmatch, names))
    )


def coordinates_named_by(group: str, attributes: Mapping[str, Any]) -> Iterator[str]:
    """The paths that may be meant. A name is looked for in ``group`` and in those above it."""
    for pointer in _POINTERS:
        for word in text_of(attributes, pointer).replace(",", " ").split():
            parts = group.split("/")
            for depth in range(len(parts) + 1):
                yield posixpath.normpath(posixpath.join("/", *parts[:depth], word))[1:]


class Encoding:
    """How a variable's stored numbers stand for physical values and for missing ones."""

    def __init__(self, dtype: np.dtype, attributes: Mapping[str, Any], dataset_fill: Any) -> None:
        self._dtype = dtype = dtype.newbyteorder("=")
        is_unsigned = dtype.kind == "i" and text_of(attributes, "_Unsigned").lower() == "true"
        self._counted_as = np.dtype(f"u{dtype.itemsize}") if is_unsigned else dtype

        scale, offset = (_numbers(attributes, name)[:1] for name in ("scale_factor", "add_offset"))
        self.scale, self.offset = float([*scale, 1][0]), float([*offset, 0][0])
        types = [number.dtype for number in scale + offset if number.dtype.kind == "f"]
        if dtype.kind in "iu":
            self.is_packed = bool(types)
        else:
            self.is_packed = dtype.kind == "f" and (self.scale, self.offset) != (1, 0)
        # A reader may unpack in the narrowest of these types, and round to it.
        types += [dtype] * (dtype.kind == "f")
        self.precision = max((float(np.finfo(type_).eps) for type_ in types), default=0.0)

        declared = _numbers(attributes, "_FillValue")
        implied = [dataset_fill, None if declared else default_fill(dtype)]
        markers = map(self._as_stored, declared + _numbers(attributes, "missing_value") + implied)
        self.markers = list(dict.fromkeys(marker for marker in markers if marker is not None))

        limits = _numbers(attributes, "valid_range")
        self._lowest = limits[:1] if len(limits) == 2 else _numbers(attributes, "valid_min")[:1]
        self._highest = limits[1:] if len(limits) == 2 else _numbers(attributes, "valid_max")[:1]

    def counted(self, stored: np.ndarray) -> np.ndarray:
        """Classic netCDF has no unsigned types, so an attribute may say that one is meant."""
        return stored.astype(self._dtype, copy=False).view(self._counted_as)

    def unpacked(self, stored: np.ndarray) -> np.ndarray:
        values = self.counted(stored)
        with np.errstate(all="ignore"):
            return values.astype(float) * self.scale + self.offset if self.is_packed else values

    def is_missing(self, stored: np.ndarray) -> np.ndarray:
        found = np.zeros(stored.shape, bool)
        for marker in self.markers:
            found |= stored == marker
        for limits, is_beyond in ((self._lowest, np.less), (self._highest, np.greater)):
            for limit in limits:
                found |= is_beyond(*self._in_one_unit(stored, limit))
        return found

    def physical(self, stored: np.ndarray) -> np.ndarray:
        """What a reader sees, with NaN where a value is missing."""
        return np.where(self.is_missing(stored), np.float16("nan"), self.unpacked(stored))

    def _in_one_unit(self, stored: np.ndarray, limit: np.generic) -> tuple[np.ndarray, Any]:
        if self._dtype.kind in "iu" and limit.dtype.kind == "f":
            return self.unpacked(stored), limit  # Against CF, many files give it in physical units.
        with np.errstate(all="ignore"):
            is_same_type = self._dtype.kind == "f" or limit.dtype == self._dtype
            held = limit.astype(self._counted_as) if is_same_type else limit
            return self.counted(stored), held

    def _as_stored(self, number: Any) -> Any:
        """None if the variable's type cannot hold ``number``, or if it is NaN or infinite."""
        if number is None or (np.iscomplexobj(number) and self._dtype.kind != "c"):
            return None
        with np.errstate(all="ignore"):
            held = np.asarray(number).astype(self._dtype)[()]
        if self._dtype.kind in "fc":
            return held if np.isfinite(held) else None
        return held if number in (held, held.astype(self._counted_as)) else None


def _numbers(attributes: Mapping[str, Any], name: str) -> list[Any]:
    values = np.ravel(attributes.get(name, []))
    if values.dtype.kind in "iufc":
        return list(values)
    with suppress(ValueError):  # Some programs write numbers as text.
        return [np.float64(word) for word in text_of(attributes, name).split()]
    return []
