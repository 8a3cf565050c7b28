"""Send a motion sensor's seven int16 channels in 6 bytes a message, where they would take 14.

The quantizer is fitted here and exported as C. A small C program stands in for the device, and its
messages are decoded in Python. It needs a C compiler.
"""

import shutil
import subprocess
from pathlib import Path

import numpy as np

import skquant

MESSAGE_BYTES = 6
# A simulated recording, in the sensor's counts: each channel's mean and standard deviation.
CHANNELS = {
    "acceleration x": (40, 2400),
    "acceleration y": (-310, 900),
    "acceleration z": (16384, 1300),
    "rotation x": (12, 5200),
    "rotation y": (-25, 700),
    "rotation z": (3, 150),
    "temperature": (-1800, 30),
}
FIRMWARE = """\
#include <stdio.h>

#include "imu.h"

int main(void) {
    int16_t reading[IMU_N_FEATURES];
    uint8_t message[IMU_ROW_BYTES];
    FILE *sensor = fopen("readings.bin", "rb"), *radio = fopen("messages.bin", "wb");
    if (!sensor || !radio) return 1;
    while (fread(reading, sizeof reading, 1, sensor) == 1) {
        imu_encode_packed(reading, message);
        fwrite(message, sizeof message, 1, radio);
    }
    return fclose(radio) != 0;
}
"""

compiler = shutil.which("cc") or shutil.which("gcc") or shutil.which("clang")
if compiler is None:
    raise SystemExit("This example needs a C compiler.")

means, deviations = np.transpose(list(CHANNELS.values()))
readings = np.random.default_rng(0).normal(means, deviations, (6000, 7)).round().astype(np.int16)
recorded, later = readings[:5000], readings[5000:]

# All errors are taken in counts. For equal relative errors, add feature_weights="inverse_variance".
quantizer = skquant.BudgetQuantizer(8 * MESSAGE_BYTES, output="packed").fit(recorded)
Path("imu.h").write_text(skquant.to_c(quantizer, name="imu", dtype="int16"))

Path("firmware.c").write_text(FIRMWARE)
later.tofile("readings.bin")
subprocess.run([compiler, "-std=c99", "-Os", "firmware.c", "-o", "firmware"], check=True)
subprocess.run([Path("firmware").resolve()], check=True)

messages = Path("messages.bin").read_bytes()
assert messages == quantizer.transform(later).tobytes()
errors = np.sqrt(np.mean((quantizer.inverse_transform(messages) - later) ** 2, axis=0))

print(f"{len(later)} messages of {len(messages) // len(later)} bytes, the same as Python's")
for channel, bits, error in zip(CHANNELS, quantizer.bits_, errors, strict=True):
    print(f"{channel:15} {bits:2} bits, RMS error {error:4.1f} counts")
print(f"SQNR: {quantizer.score(later):.1f} dB")
