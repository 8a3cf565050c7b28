"""Share a row's bits among the principal components of handwritten digits, beside equal bits."""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_digits
from sklearn.decomposition import PCA
from sklearn.model_selection import train_test_split
from sklearn.svm import SVC

from skquant import BudgetQuantizer, SplineCompandingQuantizer

N_COMPONENTS = 40
BUDGETS = [10, 20, 30, 40, 60, 80, 120, 160]
EQUAL_BITS = [1, 2, 3, 4]

X, y = load_digits(return_X_y=True)
X_train, X_test, y_train, y_test = train_test_split(X, y, test_size=0.5, random_state=0)
pca = PCA(N_COMPONENTS).fit(X_train)
train, test = pca.transform(X_train), pca.transform(X_test)
# The model learns from exact rows, and is then asked about rows that were stored in few bits.
model = SVC().fit(train, y_train)


def accuracy_and_sqnr(quantizer):
    decoded = quantizer.fit(train).inverse_transform(quantizer.transform(test))
    sqnr = 10 * np.log10(test.var(axis=0).sum() / np.square(decoded - test).mean(axis=0).sum())
    return model.score(decoded, y_test), sqnr


shared = {bits: BudgetQuantizer(bits) for bits in BUDGETS}
equal = {bits * N_COMPONENTS: SplineCompandingQuantizer(2**bits) for bits in EQUAL_BITS}

figure, axes = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained")
bits_axes, accuracy_axes, sqnr_axes = axes
for label, quantizers in {"a budget": shared, "equal bits": equal}.items():
    accuracies, decibels = zip(*map(accuracy_and_sqnr, quantizers.values()), strict=True)
    accuracy_axes.plot(list(quantizers), accuracies, "o-", label=label)
    sqnr_axes.plot(list(quantizers), decibels, "o-", label=label)
    for row_bits, accuracy, sqnr in zip(quantizers, accuracies, decibels, strict=True):
        print(f"{label:10} {row_bits:3} bits a row: accuracy {accuracy:.3f}, {sqnr:4.1f} dB")

bits_axes.bar(np.arange(1, N_COMPONENTS + 1), shared[80].bits_, label="a budget")
bits_axes.axhline(80 / N_COMPONENTS, color="C1", label="equal bits")
bits_axes.set(xlabel="principal component", ylabel="bits, of 80 a row")
accuracy_axes.axhline(model.score(test, y_test), color="0.4", linestyle=":", label="not quantized")
accuracy_axes.set(xlabel="bits a row", ylabel="accuracy on held-out rows")
sqnr_axes.set(xlabel="bits a row", ylabel="SQNR (dB)")
for ax in axes:
    ax.legend()
figure.savefig("budget.png", dpi=90)
print("Wrote budget.png")
