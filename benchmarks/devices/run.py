"""Runs exported headers on an emulated Cortex-M4 and an AVR, and compares the codes with Python's.

It also prints the flash that each encoder takes, and its work for a value. `.ci/cross-devices`
installs the compilers and emulators, and runs this.
"""

import re
import subprocess
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from skquant import BudgetQuantizer, LloydMaxQuantizer, SplineCompandingQuantizer, to_c

HERE = Path(__file__).parent
MEANS = [3.4, -712.6, 1500.2, 0, 88.8, -4000.5, 16384.3, 250]
DEVIATIONS = [900, 900, 3000, 7000, 400, 2000, 1200, 5000]
N_ROWS = 100
OPTIONS = ["-Os", "-std=gnu99", "-Wall", "-Wextra", "-Werror", f"-I{HERE}", "-I."]
MOST_SPLINE_FLASH = 1024  # on the Cortex-M4
FLOAT_ROUTINE = re.compile(r"__aeabi_(?:[fd]|u?[il]2[fd])\w*|__\w+[sd]f\d?\b|__fp_\w+")


class Device(NamedTuple):
    name: str
    unit: str  # of its clock
    tools: str  # the prefix of its compiler and binary utilities
    target: list[str]
    linking: list[str]
    emulator: str
    room: int  # for constants, in bytes


DEVICES = [
    Device(
        "Cortex-M4",
        "instructions",
        "arm-none-eabi-",
        ["-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=soft", "-ffreestanding"],
        ["-nostdlib", f"-T{HERE / 'cortex_m.ld'}"],
        "qemu-system-arm -M mps2-an386 -nodefaults -display none -semihosting -icount shift=10 "
        "-kernel",
        room=1 << 20,
    ),
    Device(
        "AVR",
        "cycles",
        "avr-",
        ["-mmcu=atmega1284p"],
        [],
        "simavr -m atmega1284p -f 16000000",
        12_000,
    ),
]

CASES = {
    "spline, 16 levels": (SplineCompandingQuantizer(16), "int16"),
    "spline, 256 levels": (SplineCompandingQuantizer(256), "int16"),
    "spline, 4,096 levels": (SplineCompandingQuantizer(4096), "int16"),
    "budget of 48 bits": (BudgetQuantizer(48), "int16"),
    "table, 256 levels": (LloydMaxQuantizer(256), "int16"),
    "table, 4,096 levels": (LloydMaxQuantizer(4096), "int16"),
    "spline, 255 levels, uint16": (SplineCompandingQuantizer(255), "uint16"),
    "budget of 20 bits, int8": (BudgetQuantizer(20), "int8"),
    "table, 255 levels and NaN, float": (
        SplineCompandingQuantizer(255, handle_missing="encode"),
        "float32",
    ),
}


def call(*command, folder):
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=1200)
    if result.returncode:
        raise SystemExit(f"{' '.join(map(str, command))}\n{result.stdout}{result.stderr}")
    return result.stdout + result.stderr


def c_type(dtype):
    return "float" if dtype == "float32" else f"{dtype}_t"


def fit_and_sample(quantizer, dtype):
    X = np.random.default_rng(0).normal(MEANS, DEVIATIONS, (100_000, 8))
    X = {"uint16": X + 2**15, "int8": X / 256}.get(dtype, X)
    quantizer.fit(X)
    if dtype != "float32":
        return X[:N_ROWS].clip(np.iinfo(dtype).min, np.iinfo(dtype).max).astype(dtype)
    # Floats are too many to try, so these lie on either side of a threshold.
    thresholds = np.random.default_rng(0).choice(quantizer.codebook_.thresholds, (N_ROWS // 3, 8))
    near = (quantizer.mean_ + quantizer.scale_ * thresholds).astype(dtype)
    rows = near, np.nextafter(near, -np.inf), np.nextafter(near, np.inf), np.full((1, 8), np.nan)
    return np.vstack(rows).astype(dtype)


def every_input(dtype):
    return range(0) if dtype.kind == "f" else range(np.iinfo(dtype).min, np.iinfo(dtype).max + 1)


def write_case(folder, rows, code_dtype, decodes):
    inputs, bits = every_input(rows.dtype), rows.view(f"u{rows.itemsize}")
    (folder / "case.h").write_text(
        f"#define INPUT {c_type(rows.dtype)}\n#define CODE {c_type(code_dtype)}\n"
        f"#define LEAST_INPUT {inputs.start}\n#define LARGEST_INPUT {inputs.stop - 1}\n"
        f"#define N_ROWS {len(rows)}\n#define DECODES {int(decodes)}\n"
        f"static const union {{ {c_type(bits.dtype)} bits[{rows.size}]; INPUT rows[N_ROWS][8]; }}\n"
        f"sample = {{{{{', '.join(map(hex, bits.ravel().tolist()))}}}}};\n"
    )


def flash_of_encoder(device, folder, dtype):
    """The bytes of a program that holds `encode_packed` and what it needs, and nothing else."""
    entry = f"void entry(const {c_type(dtype)} *x, uint8_t *row) {{ q_encode_packed(x, row); }}"
    (folder / "entry.c").write_text(f'#include "q.h"\n{entry}\n')
    options = [*device.target, *OPTIONS, "-nostdlib", "-Wl,--gc-sections,-e,entry"]
    call(f"{device.tools}gcc", *options, "entry.c", "-lgcc", "-o", "entry.elf", folder=folder)
    if routines := FLOAT_ROUTINE.findall(call(f"{device.tools}nm", "entry.elf", folder=folder)):
        raise SystemExit(f"The encoder calls floating-point routines: {routines}")
    text, data = call(f"{device.tools}size", "entry.elf", folder=folder).splitlines()[1].split()[:2]
    return int(text) + int(data)


def check_on(device, folder, quantizer, rows):
    """Returns the mean work for a value."""
    packed = quantizer.set_params(output="packed").transform(rows)
    codes = quantizer.set_params(output="codes").transform(rows)
    # The AVR keeps constants in its RAM, which has no room for thousands of levels.
    n_levels = len(re.findall(r"\df,", (folder / "q.h").read_text()))
    decodes = 4 * n_levels < device.room / 2
    write_case(folder, rows, codes.dtype, decodes)
    options = [*device.target, *OPTIONS, *device.linking]
    call(
        f"{device.tools}gcc", *options, HERE / "check.c", "-lgcc", "-o", "check.elf", folder=folder
    )
    output = call(*device.emulator.split(), "check.elf", folder=folder)
    *by_row, total, total_of_totals = (int(n, 16) for n in re.findall("[0-9a-f]{8}", output))

    by_row = np.array(by_row, np.uint32).reshape(len(rows), -1)
    clock, found_codes, found_packed, values = np.split(
        by_row, np.cumsum([1, 8, packed.shape[1]]), axis=1
    )
    assert_array_equal(found_codes, codes)
    assert_array_equal(found_packed, packed)
    if decodes:
        expected = quantizer.inverse_transform(codes)
        tolerance = 2.0**-22 * np.nanmax(abs(expected))
        assert_allclose(values.copy().view(np.float32), expected, rtol=0, atol=tolerance)
    if inputs := every_input(rows.dtype):
        sums = quantizer.transform(np.array(inputs)[:, None].repeat(8, axis=1)).cumsum(dtype="u8")
        assert (total, total_of_totals) == (sums[-1] % 2**32, sums.sum() % 2**32)
    return clock.mean() / 8


def main():
    warnings.simplefilter("error")
    headings = [f"{d.name}: flash, bytes | {d.unit} a value" for d in DEVICES]
    print(f"| encoder of eight features | {' | '.join(headings)} |")
    for label, (quantizer, dtype) in CASES.items():
        rows, cells = fit_and_sample(quantizer, dtype), []
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "q.h").write_text(to_c(quantizer, name="q", dtype=dtype))
            sizes = []
            for device in DEVICES:
                if sizes and sizes[0] > device.room:
                    cells.append("does not fit | ")
                    continue
                sizes.append(flash_of_encoder(device, folder, dtype))
                cells.append(f"{sizes[-1]:,} | {check_on(device, folder, quantizer, rows):,.0f}")
        print(f"| {label} | {' | '.join(cells)} |", flush=True)
        if label.startswith("spline") and sizes[0] > MOST_SPLINE_FLASH:
            raise SystemExit(f"A spline's encoder should take at most {MOST_SPLINE_FLASH} bytes.")
    print("Both devices gave the codes of Python.")


if __name__ == "__main__":
    main()
