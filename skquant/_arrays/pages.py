"""The sections that follow the header, checked and decoded a page at a time."""

import zlib
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from skquant._arrays.header import PAGE, Header
from skquant._arrays.masks import restore_masked
from skquant._kernels.dispatch import kernels
from skquant._kernels.types import GROUP, Array

GROUPS_PER_PAGE = PAGE // GROUP


def page_checksum(records: Array, mask: bytes) -> int:
    return zlib.crc32(mask, zlib.crc32(records.data))


@dataclass(frozen=True)
class Pages:
    header: Header
    records: Array  # uint8, a row per group
    checksums: Array  # "<u4", one per page
    mask_ends: Array  # "<u8", one per page, or none if no page has a mask
    masks: Array  # uint8
    verify_on_read: bool = False

    @classmethod
    def over(cls, header: Header, data: Array, verify_on_read: bool) -> "Pages":
        """Views of ``data``, whose length the header has been checked against."""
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

    def buffers(self) -> list[bytes | memoryview]:
        """The whole format, in order, without a copy."""
        sections = self.records.reshape(-1), self.checksums, self.mask_ends, self.masks
        return [self.header.tobytes(), *(section.view(np.uint8).data for section in sections)]

    def decode(self, start: int, values: Array) -> None:
        """Fill ``values``, which are float32 or float64, from flat position ``start``."""
        stop = start + len(values)
        for page in range(start // PAGE, -(-stop // PAGE) if len(values) else 0):
            low, high = max(start, page * PAGE), min(stop, (page + 1) * PAGE)
            target = values[low - start : high - start]
            if low % GROUP == 0 and high % GROUP == 0:
                self._decode_groups(page, low, target)
            else:
                skipped = low % GROUP
                whole = np.empty(-(-(skipped + len(target)) // GROUP) * GROUP, values.dtype)
                self._decode_groups(page, low - skipped, whole)
                target[...] = whole[skipped : skipped + len(target)]

    def _decode_groups(self, page: int, start: int, values: Array) -> None:
        if self.verify_on_read:
            self._verify(page)
        header, first, groups = self.header, start // GROUP, values.reshape(-1, GROUP)
        kernels.dequantize_groups(
            self.records[first : first + len(groups)], first, header.scheme, groups
        )
        if header.dtype == np.float16:
            np.clip(values, -65504, 65504, out=values)
        if mask := self._mask(page):
            page_length = min(PAGE, header.length - page * PAGE)
            real = values[: header.length - start]
            restore_masked(mask, page_length, start % PAGE, header.fill, real)

    def _mask(self, page: int) -> bytes:
        if not len(self.mask_ends):
            return b""
        start, end = int(self.mask_ends[page - 1]) if page else 0, int(self.mask_ends[page])
        if not start <= end <= min(len(self.masks), start + PAGE):
            raise ValueError(f"The data is damaged: the mask of page {page} is out of place.")
        return self.masks[start:end].tobytes()

    def _verify(self, page: int) -> None:
        records = self.records[page * GROUPS_PER_PAGE : (page + 1) * GROUPS_PER_PAGE]
        if page_checksum(records, self._mask(page)) != self.checksums[page]:
            raise ValueError(f"The data is damaged: page {page} fails its checksum.")
