"""What every version's header begins and ends with: signature, version, size and checksum."""

import struct
import zlib

from skquant._kernels.types import Array

VERSION = 3  # This one is written. Every earlier one is still read.

# As in PNG, the signature does not survive a transfer that drops top bits or changes line ends.
_SIGNATURE = b"\x89SKQ\r\n\x1a\n"
_OPENING = struct.Struct("<8sHH")  # the signature, the version and the size of the header
_CHECKSUM = struct.Struct("<I")

ENVELOPE_SIZE = _OPENING.size + _CHECKSUM.size


def seal(body: bytes) -> bytes:
    """Return the whole header. ``body`` is its fields between the size and the checksum."""
    sealed = _OPENING.pack(_SIGNATURE, VERSION, ENVELOPE_SIZE + len(body)) + body
    return sealed + _CHECKSUM.pack(zlib.crc32(sealed))


def open_envelope(data: Array) -> tuple[int, bytes]:
    """Return the version and the verified body of the header that ``data`` starts with."""
    opening = data[: _OPENING.size].tobytes()
    if not _SIGNATURE.startswith(opening[: len(_SIGNATURE)]):
        is_hdf5 = opening.startswith(b"\x89HDF")
        raise ValueError(
            "The data is not a skquant array: it does not start with the signature."
            + (" It is HDF5 or netCDF: import skquant.hdf5, and use h5py or xarray." * is_hdf5)
        )
    if len(opening) < _OPENING.size:
        raise ValueError(f"The data is truncated: {len(opening)} bytes cannot hold a header.")
    _, version, size = _OPENING.unpack(opening)
    header, end = data[:size].tobytes(), max(size - _CHECKSUM.size, _OPENING.size)
    intact = header[end:] == _CHECKSUM.pack(zlib.crc32(header[:end]))
    if version > VERSION:
        raise ValueError(
            f"The data is in format version {version}, which is newer than this skquant reads "
            f"(up to {VERSION}){'' if intact else ', or its header is damaged'}. Upgrade skquant."
        )
    if len(header) < size:
        raise ValueError("The data is truncated or damaged: it ends inside its header.")
    if not intact or version < 1:
        raise ValueError("The data is damaged: its header fails the checksum.")
    return version, header[_OPENING.size : end]
