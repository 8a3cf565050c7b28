"""Table 1 and both figures of arXiv:1304.0263, beside what its equations give."""

import matplotlib.pyplot as plt
import numpy as np

from skquant import design, plot, sqnr

# The paper's own knot and its Table 1: EQU, NUM and OPT, in dB.
PRINTED = {16: (1.68, 19.69, 20.04, 20.22), 32: (2.25, 25.80, 25.99, 26.01)}

x = np.random.default_rng(0).standard_normal(4_000_000)


def show(name, codebook, printed=None):
    errors = x - codebook.decode(codebook.encode(x))
    squares = errors**2
    standard_error = 10 / np.log(10) * np.std(squares / squares.mean() - x**2) / np.sqrt(x.size)
    is_spline = isinstance(codebook, design.SplineCodebook)
    x1, estimate = (codebook.x1, codebook.asymptotic_sqnr()) if is_spline else (None, None)
    figures = "".join(
        f"{'-':>10}" if value is None else f"{value:10.2f}"
        for value in (x1, printed, estimate, codebook.sqnr(), sqnr(x, x - errors))
    )
    print(f"{codebook.n_levels:3}  {name:24}{figures} ± {standard_error:.3f}")


headings = "".join(f"{word:>10}" for word in ("x1", "printed", "estimate", "exact"))
print(f"  N  {'SQNR in dB':24}{headings}     Monte Carlo")
for n, (knot, equal, searched, optimal) in PRINTED.items():
    show("EQU, x1 = x_max / 2", design.spline_compander(n, method="paper", knots="equal"), equal)
    show("NUM, the paper's x1", design.spline_compander(n, method="paper", knots=[knot]), searched)
    show("NUM, x1 searched here", design.spline_compander(n, method="paper"))
    show("refined", design.spline_compander(n))
    show("OPT, Lloyd-Max", design.lloyd_max(n), optimal)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
plot.knot_search(16, ax=left)
plot.sqnr_vs_bits(range(2, 7), ax=right).set_title("SQNR against bits, Gaussian source")
figure.savefig("paper_figures.png", dpi=120)
print("Wrote paper_figures.png")
