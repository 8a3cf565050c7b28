"""Accuracy against bits on the breast cancer data, beside KBinsDiscretizer."""

import warnings

import matplotlib.pyplot as plt
from sklearn.datasets import load_breast_cancer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import KBinsDiscretizer, StandardScaler

from skquant import LloydMaxQuantizer, ModelMismatchWarning, SplineCompandingQuantizer, sqnr

BITS = [1, 2, 3, 4, 5]


class KBinsValues(KBinsDiscretizer):
    """Gives the model each bin's centre, as the other two give it their levels."""

    def transform(self, X):
        return self.inverse_transform(super().transform(X))


CONTENDERS = {
    "SplineCompandingQuantizer": (SplineCompandingQuantizer(output="values"), "n_levels"),
    "LloydMaxQuantizer": (LloydMaxQuantizer(output="values"), "n_levels"),
    "KBinsDiscretizer (k-means)": (KBinsValues(encode="ordinal", strategy="kmeans"), "n_bins"),
}

# These columns are skewed. The spline estimator says so on every fit, and its SQNR shows it.
warnings.simplefilter("ignore", ModelMismatchWarning)

X, y = load_breast_cancer(return_X_y=True)
X = StandardScaler().fit_transform(X)
figure, (accuracy_axes, sqnr_axes) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")

print(f"{'bits':44}" + "".join(f"{bits:7}" for bits in BITS))
for name, (quantizer, parameter) in CONTENDERS.items():
    pipeline = Pipeline([("quantizer", quantizer), ("model", LogisticRegression())])
    grid = {f"quantizer__{parameter}": [2**bits for bits in BITS]}
    search = GridSearchCV(pipeline, grid).fit(X, y)
    accuracies = search.cv_results_["mean_test_score"]
    decibels = [
        sqnr(X, quantizer.set_params(**{parameter: 2**bits}).fit_transform(X)) for bits in BITS
    ]
    best = search.best_params_[f"quantizer__{parameter}"]
    print(f"{name:30}{'accuracy':14}" + "".join(f"{value:7.3f}" for value in accuracies))
    print(
        f"{f'  best at {best} levels':30}{'SQNR (dB)':14}" + "".join(f"{v:7.1f}" for v in decibels)
    )
    accuracy_axes.plot(BITS, accuracies, "o-", label=name)
    sqnr_axes.plot(BITS, decibels, "o-", label=name)

accuracy_axes.set(xlabel="bits per feature", ylabel="cross-validated accuracy", xticks=BITS)
sqnr_axes.set(xlabel="bits per feature", ylabel="SQNR (dB)", xticks=BITS)
sqnr_axes.legend(fontsize="small")
figure.savefig("accuracy_vs_bits.png", dpi=120)
print("Wrote accuracy_vs_bits.png")
