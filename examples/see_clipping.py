"""One skewed column under both estimators: a Gaussian design clips it, a fitted one does not."""

import warnings

import matplotlib.pyplot as plt
from sklearn.datasets import load_breast_cancer

from skquant import LloydMaxQuantizer, ModelMismatchWarning, SplineCompandingQuantizer, plot

warnings.simplefilter("ignore", ModelMismatchWarning)  # the picture makes the same point

X = load_breast_cancer().data[:, [23]]
figure, axes = plt.subplots(1, 3, figsize=(13, 3.6), layout="constrained")
spline, fitted = SplineCompandingQuantizer(16).fit(X), LloydMaxQuantizer(16).fit(X)
plot.compressor(spline, ax=axes[0])
for ax, quantizer in zip(axes[1:], (spline, fitted), strict=True):
    plot.cells(quantizer, X, ax=ax)
    title = f"{type(quantizer).__name__}: {quantizer.score(X):.1f} dB"
    ax.set(title=title, xlabel="worst area (breast cancer data)")
    print(title)
figure.savefig("cells.png", dpi=100)
print("Wrote cells.png")
