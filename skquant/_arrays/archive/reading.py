"""`load_arrays`."""

from collections.abc import Iterator, Mapping
from typing import Any, Self

from skquant._arrays.archive.index import INDEX, PLAIN, parse_index
from skquant._arrays.archive.members import Members
from skquant._arrays.archive.narrow import is_narrow, widen
from skquant._arrays.archive.plain import view_plain
from skquant._arrays.container.files import File
from skquant._arrays.quantized_array import with_original_dtype, wrap
from skquant._arrays.stored import Stored


class Archive(Mapping[str, Any]):
    """What `load_arrays` returns. Each look-up opens its entry anew."""

    def __init__(self, members: Members) -> None:
        if INDEX not in members:
            raise ValueError(
                f"The data is a ZIP file without {INDEX}: it is not a skquant archive, or is "
                "damaged."
            )
        self._index = parse_index(members.read(INDEX).tobytes())
        self._by_name = self._index.members
        for name, member in self._by_name.items():
            if member not in members:
                raise ValueError(f"The archive is damaged: entry {name!r} is missing.")
        self._members: Members | None = members

    @property
    def metadata(self) -> dict[str, str]:
        """What was passed to `save_arrays`, or ``{}``."""
        return dict(self._index.metadata)

    @property
    def original_dtypes(self) -> dict[str, str]:
        """The type's name, such as "bfloat16", of each entry that comes back in another type."""
        return dict(self._index.original_dtypes)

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
            return _open_member(members, member, self._index.original_dtypes.get(name))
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


def _open_member(members: Members, member: str, original: str | None) -> Any:
    if member.endswith(PLAIN):
        array = view_plain(members.read(member))
        return widen(array, original) if original and is_narrow(original) else array
    if members.mapped:
        data = members.read(member, verify=False)  # Its parts have checksums of their own.
        stored = Stored(data, "on read", members.mapped, members.locate(member)[0])
    else:
        stored = Stored(members.read(member), "now")
    return with_original_dtype(wrap(stored), original)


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
        a plain array is a read-only view, unless it is a narrow float that must be widened.

    Returns
    -------
    mapping
        Read-only, from the names in their saved order to `QuantizedArray` objects and NumPy
        arrays. An entry is read and verified when it is looked up. ``close()`` or ``with``
        lets go of the file. It has two attributes:

        - ``metadata``: the dict of text that was saved with the arrays, or ``{}``.
        - ``original_dtypes``: from a name to a type's name, such as ``"bfloat16"``, for each
          entry that came from another type than it returns.

    Raises
    ------
    ValueError
        If the file, or an entry when it is read, is truncated, damaged, compressed, of another
        kind or of a newer version.
    """
    return Archive(Members(file, bool(mmap)))
