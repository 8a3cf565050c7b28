"""The estimators: the only code that imports scikit-learn."""
