"""A naive decoder that follows docs/format-tiles.md, and shares no code with the library."""

import io
import itertools
import math
import re
import struct
import zlib
from bisect import bisect_right
from pathlib import Path

import numpy as np
import pytest
from tile_cases import CASES, made

from skquant import quantize

f32 = np.float32
TYPES = ["f2", "f4", "f8", "c8", "c16", "?", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"]
CDF = [-1.586134342, -0.05298011857, 0.8829110755, 0.4435068520]
RATES = f32([0.85, 0.75, 0.4, 0.2, 0.42, 0.2, 0.05, 0.05])
TRUSTS = f32([0.005, 0.125, 0.02, 0.3, 0.005, 0.2, 0.2, 0.9])


class Fields(io.BytesIO):
    def varint(self):
        byte = self.read(1)[0]
        return byte if byte < 128 else byte - 128 + (self.varint() << 7)

    def signed(self):
        code = self.varint()
        return -(code + 1) // 2 if code % 2 else code // 2

    def values(self, dtype, count):
        return np.frombuffer(self.read(count * np.dtype(dtype).itemsize), dtype)


class Stream:
    def __init__(self, data, n_bands):
        self.data, self.position = data, 0
        self.models = [(level := self.bits(7), level and self.bits(3)) for _ in range(n_bands)]
        self.starts, self.states = [[0] + [4096] * 191] * 128, []
        if any(level for level, _ in self.models):
            for context, end in (0, 64), (64, 128):
                while distance := self.golomb(1):
                    context += distance
                    self.starts[context:end] = [self.table()] * (end - context)
            lanes = 8 << self.bits(2)
            self.states = [2 ** (w := 15 + self.bits(4)) + self.bits(w) for _ in range(lanes)]
        self.words = np.frombuffer(data[-(-self.position // 8) :], "<u2").tolist()[::-1]
        self.cells = 0

    def bits(self, n):
        self.position += n
        return (
            int.from_bytes(self.data[: self.position // 8 + 1], "little") >> self.position - n
            & 2**n - 1
        )

    def golomb(self, k):
        z = next(z for z in itertools.count() if self.bits(1))
        return 2 ** (z + k) + self.bits(z + k) - 2**k

    def table(self):
        symmetric, roots = self.bits(1), []
        for i in range(self.golomb(3) + 1):
            previous = 0 if i == 0 else roots[i - 1] if symmetric else roots[max(i - 2, 0)]
            c = self.golomb(max(previous.bit_length() - 2, 0))
            roots.append(previous + (c + 1) // 2 if c % 2 else previous - c // 2)
        roots += [0] * 191
        roots = [roots[(t + 1) // 2 if symmetric else t] for t in range(191)]
        weights = [
            r and (3 * r - 2) ** 2 * (1 if symmetric and t else 2) for t, r in enumerate(roots)
        ]
        surplus = np.cumsum([max(4096 * w - sum(weights), 0) for w in weights])
        used = np.cumsum([w > 0 for w in weights])
        return [0, *(used + surplus * (4096 - used[190]) // surplus[190]).tolist()]

    def use(self, column, slots, starts=None):
        lane = (self.cells + column) % len(self.states)
        state, result = divmod(self.states[lane], slots)
        if starts:
            slot, result = result, bisect_right(starts, result) - 1
            state = (starts[result + 1] - starts[result]) * state + slot - starts[result]
        self.states[lane] = state if state >= 2**15 else state << 16 | self.words.pop()
        return result

    def row(self, contexts):
        tokens = [self.use(c, 4096, self.starts[context]) for c, context in enumerate(contexts)]
        unsigned = [(t + 1) // 2 for t in tokens]
        widths = [0 if u < 16 else u // 4 - 2 for u in unsigned]
        low = [self.use(c, 2 ** min(n, 15)) for c, n in enumerate(widths)]
        high = [self.use(c, 2 ** max(n - 15, 0)) for c, n in enumerate(widths)]
        self.cells += len(contexts)
        tops = [u if u < 16 else 4 + u % 4 for u in unsigned]
        return np.array(tokens), (np.array(tops) << widths) + low + (np.array(high) << 15)


def read_band(stream, holes, taps):
    (level, habit), numbers = stream.models.pop(0), np.zeros(holes.size + 1, f32)
    axes = [n for n in holes.shape if n > 1]
    width = axes[-1] if len(axes) >= 2 and holes.size / axes[-1] >= 16 else 1
    plane, n = axes[-2] if width > 1 and len(axes) >= 3 else 0, holes.size // width
    folds = max(min(64 // width, n // 16), 1)
    rows, c = math.ceil(n / folds), np.arange(math.ceil(folds * width / 8) * 8)
    mean = np.uint32((120 << 23) + ((2 * level - 1) << 20)).view(f32)
    memory, states, trust = [np.full(len(c), mean)], np.zeros(len(c), int), TRUSTS[habit]
    for r in range(rows if level else 0):
        places = (c // width * rows + r) * width + c % width
        places[(c >= folds * width) | (places >= holes.size)] = holes.size
        behind = memory[r - plane + 1] if 0 < plane <= r else memory[r]
        forecast = trust * mean + (f32(1) - trust) / f32(2) * (memory[r] + behind)
        contexts = np.clip((forecast.view("i4") - (120 << 23) >> 22) + 1, 1, 63) + 64 * (
            states % 2 & (forecast < 8)
        )
        tokens, index = stream.row(np.where(np.append(holes, True)[places], 0, contexts))
        m = f32(np.maximum(2 * index - states % 2, 0) if taps else index)
        states = (states ^ states % 2 * taps[0] ^ index % 2 * taps[1]) >> 1 if taps else states
        numbers[places] = np.where(tokens % 2, -m, m)
        p = np.pad(m, 2)
        near = (
            f32(0.125) * (p[:-4] + p[4:]) + f32(0.25) * (p[1:-3] + p[3:-1] + m) if habit < 4 else m
        )
        memory.append(memory[r] + RATES[habit] * (near + f32(2**-7) - memory[r]))
    return np.where(holes, f32("nan"), numbers[:-1].reshape(holes.shape))


def read_node(nodes, stream, holes, taps):
    if (node := nodes.pop(0)) == 0:
        return read_band(stream, holes, taps)
    axis = (node - 1) % 4
    lines = np.empty(holes.shape, f32).swapaxes(0, axis)
    for half, gain in enumerate([f32(1) / f32(1.149604399), f32(1.149604399)]):
        band = read_node(nodes, stream, holes.swapaxes(0, axis)[half::2].swapaxes(0, axis), taps)
        lines[half::2] = band.swapaxes(0, axis) * (gain if taps else f32(1))
    weights = CDF if taps else [[-0.5, 0.25], [-0.5], CDF][(node - 1) // 4]
    for step, weight in reversed(list(enumerate(weights))):
        padded = np.pad(lines, [(1, 1), (0, 0), (0, 0), (0, 0)], constant_values=np.nan)
        a, b = padded[:-2], padded[2:]
        product = f32(weight) * np.nan_to_num(
            np.where(np.isnan(a), b, a) + np.where(np.isnan(b), a, b)
        )
        lines[1 - step % 2 :: 2] -= (product if taps else np.rint(product))[1 - step % 2 :: 2]
    return lines.swapaxes(0, axis)


def read_plane(fields, holes, trellis=False):
    n_nodes, size = fields.varint(), fields.varint()
    nodes = [int(digit, 16) for digit in fields.read(math.ceil(n_nodes / 2)).hex()[:n_nodes]] or [0]
    stream, taps = Stream(fields.read(size), nodes.count(0)), (37, 8) if n_nodes <= 7 else (11, 4)
    numbers = read_node(
        nodes, stream, holes if n_nodes else holes.reshape(1, 1, 1, -1), trellis and taps
    )
    assert (stream.words, set(stream.states) - {2**15}) == ([], set())
    return np.nan_to_num(numbers.ravel())


def no_holes(length):
    return np.zeros((1, 1, 1, length), bool)


def read_box(fields, holes):
    if (layout := fields.varint()) == 48:
        return read_integers(fields, holes)
    first = fields.signed() if layout else 0
    if layout == 45:
        return first + fields.signed() * read_box(fields, holes)
    if layout == 46:
        return first + (read_box(fields, holes) * ~holes.ravel()).cumsum()
    if layout == 47:
        return first + read_deflated(fields, holes)
    total = np.full(holes.size, first)
    for shift in [*range(layout, 0, -20), 0]:
        total += fields.signed() + read_plane(fields, holes).astype("i8") << shift
    return total


def read_deflated(fields, holes):
    width, turned, length = fields.varint(), fields.varint(), fields.varint()
    stream, numbers = (
        io.BytesIO(zlib.decompress(fields.read(length), -15)),
        np.zeros(holes.size, "u8"),
    )
    positions = np.arange(holes.size).reshape(holes.shape).squeeze()
    for position in (np.moveaxis(positions, 0, -1) if turned else positions).ravel():
        if not holes.flat[position]:
            numbers[position] = int.from_bytes(stream.read(width), "little")
    assert stream.read() == b""
    return numbers.view("i8")


def read_integers(fields, holes):
    if size := fields.varint():
        return read_box(fields, no_holes(size)).cumsum()[read_box(fields, holes).clip(0, size - 1)]
    return read_box(fields, holes)


def read_list(fields, length):
    if length <= 24:
        return [fields.signed() for _ in range(length)]
    if (kind := fields.varint()) == 0:
        return [fields.signed()] * length
    return (read_plane if kind == 1 else read_box)(fields, no_holes(length)).astype("i8").tolist()


def read_sparse(fields, size):
    length, dense = fields.varint(), np.zeros(size, "i8")
    positions = np.cumsum(np.array(read_list(fields, length), "i8") + 1) - 1
    dense[positions] = read_list(fields, length)
    return dense


def read_kinds(fields, skipped):
    kinds, layout = np.zeros(skipped.shape, int), fields.varint()
    if layout == 6:
        count = np.count_nonzero(~skipped)
        bits = int.from_bytes(fields.read(math.ceil(count / 8)), "little")
        kinds[~skipped] = [bits >> i & 1 for i in range(count)]
    elif layout == 5:
        kinds = read_integers(fields, skipped).reshape(skipped.shape) % 256
    elif layout:
        kinds = read_runs(fields, skipped.shape, layout)
    return kinds * ~skipped


def read_runs(fields, shape, layout):
    n, first = fields.varint(), fields.varint()
    even, odd, changes = (read_list(fields, count) for count in (math.ceil(n / 2), n // 2, n))
    lengths = [(odd if i % 2 else even)[i // 2] + 1 for i in range(n)]
    values = np.bitwise_xor.accumulate([first, *changes]).repeat(
        [*lengths, math.prod(shape) - sum(lengths)]
    )
    return (
        values.reshape(shape)
        if layout == 4
        else np.bitwise_xor.accumulate(values.reshape(shape), layout - 1)
    )


def flip(bits):
    return np.where(bits < 0, bits ^ np.iinfo(bits.dtype).max, bits)


def rounded(reals, dtype):
    return reals.astype("f8" if dtype == "f8" else "f4").astype(dtype)


def expanded(u):
    """The coefficients are read from the page itself."""
    page = (Path(__file__).parents[3] / "docs" / "format-planes.md").read_text("utf-8")
    c = {int(k): float.fromhex(term) for k, term in re.findall(r"(\d+) \| `(0x1\.\S+)`", page)}
    u = u.clip(-1100, 1100)
    f = u - np.floor(u)
    g = f * f
    even = ((((c[10] * g + c[8]) * g + c[6]) * g + c[4]) * g + c[2]) * g + c[0]
    odd = (((c[9] * g + c[7]) * g + c[5]) * g + c[3]) * g + c[1]
    return np.ldexp(even + f * odd, np.floor(u).astype("i4"))


def read_steps(fields, method, holes):
    phase = fields.varint() if method == 5 else 0
    step, gain = fields.values("f8", 1), fields.varint()
    if method != 4:
        return (
            gain * read_integers(fields, holes) + phase + read_sparse(fields, holes.size)
        ) * step
    base, numbers = fields.values("f8", 1), read_plane(fields, holes, True).astype("f8")
    corrections = read_sparse(fields, holes.size)
    return (base + (np.floor(numbers * gain + 0.5) + corrections if gain else numbers)) * step


def read_ordinary(fields, holes, low, high):
    method, dtype = fields.varint(), low.dtype
    if method == 0:
        return fields.values(dtype, 1).repeat(holes.size)
    if method == 1 and dtype.kind != "f":
        return read_integers(fields, holes).astype(dtype)
    if method == 1:
        return flip(read_integers(fields, holes).astype(f"i{dtype.itemsize}")).view(dtype)
    if method == 2:
        step, counts = (
            fields.varint(),
            read_integers(fields, holes).astype("u8" if dtype == "u8" else "i8"),
        )
        return np.array([min(max(k * step, int(low)), int(high)) for k in counts.tolist()], dtype)
    if method == 8:
        n, kinds = fields.varint(), read_kinds(fields, holes)
        layers = [read_ordinary(fields, holes | (kinds != i), low, high) for i in range(n)]
        return np.choose(kinds.ravel(), layers)
    if method == 6:
        factor, digits = fields.values("f8", 1), fields.varint()
        return rounded(read_integers(fields, holes) * factor / float(10**digits), dtype)
    if method == 7:
        knee, signs = fields.values("f8", 1)[0], read_kinds(fields, holes).ravel()
        u = read_steps(fields, fields.varint(), holes)
        reals = np.copysign(knee * (expanded(np.abs(u)) - 1), u) if knee else expanded(u)
        reals = np.where(signs, -reals, reals)
    else:
        reals = read_steps(fields, method, holes)
    if dtype.kind == "f":
        return rounded(reals.clip(float(low), float(high)), dtype)
    span = int(high) - int(low)
    offsets = reals.clip(0, float(span)).astype("f4" if span < 2**24 else "f8")
    return np.array(
        [min(int(low) + round(offset), int(high)) for offset in offsets.tolist()], dtype
    )


def read_part(data, shape, low, high, markers):
    fields, dtype = Fields(data), low.dtype
    if len(data) == math.prod(shape) * dtype.itemsize:
        return fields.values(dtype, math.prod(shape))
    kinds = read_kinds(fields, np.zeros(shape, bool))
    values, is_float = read_ordinary(fields, kinds > 0, low, high), dtype.kind == "f"
    if len(markers) and low <= (marker := markers[0]) <= high:
        below, above = (
            np.nextafter(marker, np.array([-np.inf, np.inf], dtype))
            if is_float
            else (marker - 1, marker + 1)
        )
        values[values == marker] = above if above <= high else below
    for kind, value in enumerate([np.nan, np.inf, -np.inf, 0, *markers], 1):
        if (kinds == kind).any():
            values[kinds.ravel() == kind] = value
    patches, bits = read_sparse(fields, len(values)), f"i{dtype.itemsize}"
    assert fields.read() == b""
    if is_float:
        return flip((flip(values.view(bits)) + patches).astype(bits)).view(dtype)
    return (values.astype("i8") + patches).astype(dtype)


def tiles_of(shape):
    counts = [1] * len(shape)
    while (
        math.prod(sides := [math.ceil(n / count) for n, count in zip(shape, counts, strict=True)])
        > 2**18
    ):
        axis = int(np.argmax([*sides[:-1], math.ceil(sides[-1] / 4)]))
        counts[axis] = min(2 * counts[axis], shape[axis])
    spans = (
        [slice(i * n // k, (i + 1) * n // k) for i in range(k)]
        for n, k in zip(shape, counts, strict=True)
    )
    return itertools.product(*spans)


def decode(data):
    fields = Fields(data[12:])
    coder, n_parts, dtype = fields.varint(), fields.varint(), np.dtype(TYPES[fields.varint()])
    out = np.empty([fields.varint() for _ in range(fields.varint())], dtype)
    components = [out.real, out.imag] if dtype.kind == "c" else [out]
    markers = [fields.values(component.dtype, 2 + fields.varint())[2:] for component in components]
    assert coder == 1
    fields.values("f8", 1 if fields.varint() < 3 else 2)
    ranges = [fields.values(component.dtype, 2) for component in components]
    fields.read(4)
    sizes = [size for size, _ in struct.iter_unpack("<II", fields.read(8 * n_parts))]
    for box in tiles_of(out.shape or (1,)):
        for component, ends, marked in zip(components, ranges, markers, strict=True):
            tile = np.atleast_1d(component)[box].squeeze()
            tile = np.moveaxis(tile, -1, 0) if tile.ndim > 1 and tile.shape[-1] < 8 else tile
            shape = (1, 1, 1, 1, *tile.shape)
            values = read_part(
                fields.read(sizes.pop(0)), (math.prod(shape[:-3]), *shape[-3:]), *ends, marked
            )
            tile[...] = values.reshape(tile.shape)
    return out


@pytest.mark.filterwarnings("ignore::skquant.ModelMismatchWarning")
@pytest.mark.parametrize("case", CASES)
def test_tiles_follow_the_document(case):
    x, options = made(case)
    q = quantize(x, **options)
    np.testing.assert_array_equal(decode(q.tobytes()), q.dequantize(), strict=True)
