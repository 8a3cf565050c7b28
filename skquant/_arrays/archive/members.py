"""The members of a ZIP file without compression, read or mapped one at a time."""

import struct
import zipfile
import zlib

from skquant._arrays.archive.directory import MEMBER_SIGNATURE, find_directory
from skquant._arrays.archive.storage import Storage
from skquant._arrays.container.files import File
from skquant._kernels.types import Array

_LOCAL_HEADER = struct.Struct("<4s22xHH")  # a signature, and the sizes of the name and the extras
_ENCRYPTED = 1


class Members:
    """Those of the archive at which ``file`` stands. A file object is left at the archive's end."""

    def __init__(self, file: File, mapped: bool) -> None:
        self._storage = Storage(file, mapped)
        directory = find_directory(self._storage)
        self._storage.leave_at(directory.end)
        self.mapped, self._infos = self._storage.mapped, directory.members
        self._verified: set[str] = set()

    def __contains__(self, member: str) -> bool:
        return member in self._infos

    def locate(self, member: str) -> tuple[int, int]:
        """Where the member's bytes start, and how many they are."""
        info, name = self._infos[member], member.encode()
        if info.compress_type != zipfile.ZIP_STORED or info.flag_bits & _ENCRYPTED:
            how = "encrypted" if info.flag_bits & _ENCRYPTED else "compressed"
            raise ValueError(
                f"The archive's member {member!r} is {how}: another tool has repacked it, or it "
                "is damaged. Repack it without compression, as with zip -0."
            )
        head = self._storage.read(info.header_offset, _LOCAL_HEADER.size + len(name)).tobytes()
        signature, name_size, extra_size = _LOCAL_HEADER.unpack_from(head)
        if signature != MEMBER_SIGNATURE or name_size != len(name) or not head.endswith(name):
            raise ValueError(f"The archive is damaged: member {member!r} is not in its place.")
        return info.header_offset + len(head) + extra_size, info.file_size

    def read(self, member: str, verify: bool = True) -> Array:
        """A read-only view if the file is mapped, and otherwise a new array."""
        data = self._storage.read(*self.locate(member))
        if verify and member not in self._verified:
            if zlib.crc32(data.data) != self._infos[member].CRC:
                raise ValueError(f"The archive is damaged: member {member!r} fails its checksum.")
            if self.mapped:
                self._verified.add(member)
        return data
