"""A plume whose values span ten orders of magnitude, under an absolute and a relative tolerance."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm
from scipy.ndimage import gaussian_filter

import skquant

MODES = [{"max_error": 0.001}, {"rtol": 0.01}, {"rtol": 0.01, "atol": 1e-6}]

y, x = np.ogrid[-1:1:200j, -1:1:200j]
eddies = 12 * gaussian_filter(np.random.default_rng(0).standard_normal((200, 200)), 3)
plume = np.exp(eddies - 15 * np.hypot(x, y)).astype(np.float32)

panels = {"original\n32 bits a value": plume}
for mode in MODES:
    q = skquant.quantize(plume, **mode)
    errors = skquant.compare(plume, q)
    label = ", ".join(f"{name}={value:g}" for name, value in mode.items())
    print(
        f"{label:22} {q.bits_per_value:.2f} bits a value, {errors.sqnr:.0f} dB, worst error "
        f"{errors.max_error:.1e}, worst relative error {errors.max_relative_error:.2g}"
    )
    panels[f"{label}\n{q.bits_per_value:.2f} bits a value"] = q.dequantize()

figure, axes = plt.subplots(1, len(panels), figsize=(10, 2.9), layout="constrained")
colours = LogNorm(plume.min(), plume.max())
for ax, (title, values) in zip(axes, panels.items(), strict=True):
    image = ax.imshow(values, norm=colours)
    ax.set(title=title, xticks=[], yticks=[])
figure.colorbar(image, ax=axes, label="concentration", shrink=0.8)
figure.savefig("tolerances.png", dpi=90)
print("Wrote tolerances.png")
