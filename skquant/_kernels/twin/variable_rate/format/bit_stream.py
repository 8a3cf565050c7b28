"""Small numbers in a stream of bits, least significant first: fixed width, or Golomb codes."""

MAX_GOLOMB_WIDTH = 20


class BitWriter:
    def __init__(self) -> None:
        self._bits = self._position = 0

    def put_bits(self, number: int, width: int) -> None:
        self._bits |= (number & ((1 << width) - 1)) << self._position
        self._position += width

    def put_golomb(self, number: int, order: int) -> None:
        width = (number + (1 << order)).bit_length() - 1
        self.put_bits(1 << (width - order), width - order + 1)
        self.put_bits(number + (1 << order), width)

    def tobytes(self) -> bytes:
        return self._bits.to_bytes((self._position + 7) // 8, "little")


class BitReader:
    """Past its end it reads zeros; ``position`` shows that it happened."""

    def __init__(self, data: bytes) -> None:
        self.data, self.position = data, 0

    def bytes_used(self) -> int:
        return (self.position + 7) // 8

    def get_bits(self, width: int) -> int:
        first, skipped = divmod(self.position, 8)
        self.position += width
        window = int.from_bytes(self.data[first : first + 5], "little")
        return (window >> skipped) & ((1 << width) - 1)

    def get_golomb(self, order: int) -> int:
        width = order
        while width < MAX_GOLOMB_WIDTH and not self.get_bits(1):
            width += 1
        return (1 << width | self.get_bits(width)) - (1 << order)
