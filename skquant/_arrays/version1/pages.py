"""The sections that follow the header, checked a page at a time."""

import zlib
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from skquant._arrays.version1.header import PAGE, Header
from skquant._kernels.fixed_rate_types import GROUP
from skquant._kernels.types import Array

GROUPS_PER_PAGE = PAGE // GROUP


@dataclass(frozen=True)
class Pages:
    """Views of the four sections."""

    header: Header
    records: Array  # uint8, a row per group
    checksums: Array  # "<u4", one per page
    mask_ends: Array  # "<u8", one per page, or none if no page has a mask
    masks: Array  # uint8
    verify_on_read: bool

    @classmethod
    def over(cls, header: Header, data: Array, verify_on_read: bool) -> "Pages":
        """Cut ``data`` into its sections. Its length must have been checked against the header."""
        sizes = header.section_sizes()
        records, checksums, mask_ends, masks = np.split(
            data[len(data) - sum(sizes) :], list(accumulate(sizes[:-1]))
        )
        records = records.reshape(-1, header.scheme.record_size)
        pages = cls(
            header, records, checksums.view("<u4"), mask_ends.view("<u8"), masks, verify_on_read
        )
        if not verify_on_read:
            for page in range(len(pages.checksums)):
                pages._verify(page)
        return pages

    def read(self, page: int) -> tuple[Array, bytes]:
        """Return the page's records and its mask."""
        if self.verify_on_read:
            self._verify(page)
        return self._records(page), self._mask(page)

    def _records(self, page: int) -> Array:
        return self.records[page * GROUPS_PER_PAGE : (page + 1) * GROUPS_PER_PAGE]

    def _mask(self, page: int) -> bytes:
        if not len(self.mask_ends):
            return b""
        start, end = int(self.mask_ends[page - 1]) if page else 0, int(self.mask_ends[page])
        if not start <= end <= min(len(self.masks), start + PAGE):
            raise ValueError(f"The data is damaged: the mask of page {page} is out of place.")
        return self.masks[start:end].tobytes()

    def _verify(self, page: int) -> None:
        checksum = zlib.crc32(self._mask(page), zlib.crc32(self._records(page).data))
        if checksum != self.checksums[page]:
            raise ValueError(f"The data is damaged: page {page} fails its checksum.")
