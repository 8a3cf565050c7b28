"""`load_arrays`."""

from collections.abc import Iterator, Mapping
from typing import Any, Self

from skquant._arrays.archive.index import INDEX, PLAIN, parse_index
from skquant._arrays.archive.members import Members
from skquant._arrays.archive.plain import view_plain
from skquant._arrays.container.files import File
from skquant._arrays.quantized_array import wrap
from skquant._arrays.stored import Stored


class Archive(Mapping[str, Any]):
    """What `load_arrays` returns. Each look-up opens its entry anew."""

    def __init__(self, members: Members) -> None:
        if INDEX not in members:
            raise ValueError(
                f"The data is a ZIP file without {INDEX}: it is not a skquant archive, or is "
                "damaged."
            )
        self._by_name = parse_index(members.read(INDEX).tobytes())
        for name, member in self._by_name.items():
            if member not in members:
                raise ValueError(f"The archive is damaged: entry {name!r} is missing.")
        self._members: Members | None = members

    def close(self) -> None:
        """Let go of the file. Entries that were looked up stay valid."""
        self._members = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __getitem__(self, name: str) -> Any:
        if (members := self._members) is None:
            raise ValueError("The archive is closed. Load it again.")
        member = self._by_name[name]
        try:
            return _open_member(members, member)
        except ValueError as error:
            raise ValueError(f"Entry {name!r}: {error}") from None

    def __contains__(self, name: object) -> bool:
        return name in self._by_name

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_name)

    def __len__(self) -> int:
        return len(self._by_name)

    def __repr__(self) -> str:
        return f"<{'' if self._members else 'closed '}skquant archive of {len(self)} arrays>"

    def __reduce__(self) -> Any:
        raise TypeError("An open archive cannot be pickled. Pickle dict(archive), or its path.")


def _open_member(members: Members, member: str) -> Any:
    if member.endswith(PLAIN):
        return view_plain(members.read(member))
    if not members.mapped:
        return wrap(Stored(members.read(member), "now"))
    data = members.read(member, verify=False)  # its parts have checksums of their own
    return wrap(Stored(data, "on read", members.mapped, members.locate(member)[0]))


def load_arrays(file: File, *, mmap: bool = False) -> Archive:
    """Open a file that `save_arrays` wrote.

    Parameters
    ----------
    file : str, path-like or binary file object
        A file object is read from where it stands, and left at the archive's end. It must stay
        open while entries are looked up. A pipe or a compressed stream is read into memory at
        once, to its own end.
    mmap : bool, default=False
        If True, map the file. A `QuantizedArray` is then read only where it is decoded, and
        a plain array is a read-only view.

    Returns
    -------
    mapping
        Read-only, from the names in their saved order to `QuantizedArray` objects and NumPy
        arrays. An entry is read and verified when it is looked up. ``close()`` or ``with``
        lets go of the file.

    Raises
    ------
    ValueError
        If the file, or an entry when it is read, is truncated, damaged, compressed, of another
        kind or of a newer version.
    """
    return Archive(Members(file, bool(mmap)))
