"""What the spline gains on the mu-law and the A-law, and what it loses at a wrong variance."""

import matplotlib.pyplot as plt
import numpy as np

from skquant import design, plot

# A telephone line leaves room for loud speakers: here, 20 times the usual deviation.
CODEBOOKS = {
    "spline": design.spline_compander(256),
    "mu-law": design.mu_law(256, x_max=20),
    "A-law": design.a_law(256, x_max=20),
}

figure, ax = plt.subplots(figsize=(7, 4), layout="constrained")
for name, codebook in CODEBOOKS.items():
    plot.sqnr_vs_variance(codebook, np.logspace(-4, 3, 141), ax=ax)
    right, tenfold = codebook.sqnr(variance=[1, 10])
    print(f"{name}: {right:.1f} dB at the design's variance, {tenfold:.1f} dB at ten times it")
ax.legend(ax.get_legend_handles_labels()[0], CODEBOOKS, title="256 levels")
figure.savefig("companders.png", dpi=90)
print("Wrote companders.png")
