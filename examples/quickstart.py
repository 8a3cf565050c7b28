"""Store scikit-learn's handwritten digits at 4 bits a feature, inside a pipeline."""

import numpy as np
from sklearn.datasets import load_digits
from sklearn.decomposition import PCA
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

import skquant

X, y = load_digits(return_X_y=True)
X_train, X_test, y_train, y_test = train_test_split(X, y, random_state=0)

# Principal components are close to bell-shaped, which is what the spline design assumes.
quantizer = skquant.SplineCompandingQuantizer(n_levels=16, output="values")
quantized = make_pipeline(PCA(30), quantizer, SVC()).fit(X_train, y_train)
unquantized = make_pipeline(PCA(30), SVC()).fit(X_train, y_train)

print(f"accuracy at 64 bits a feature: {unquantized.score(X_test, y_test):.3f}")
print(f"accuracy at 4 bits a feature:  {quantized.score(X_test, y_test):.3f}")
print(f"analytic SQNR: {quantizer.sqnr_:.2f} dB")
print(f"measured SQNR: {quantizer.score(quantized[0].transform(X_test)):.2f} dB, on held-out rows")

print("\nThe spline is r + p x + q x^2 on each side of the knot x1, and ends at x_max.")
print(f"x1 = {quantizer.x1_:.4f}, x_max = {quantizer.x_max_:.4f} (standard deviations)")
print(f"coefficients (r, p, q):\n{np.round(quantizer.coef_, 4)}")
print(f"back end: {skquant.backend()}")
