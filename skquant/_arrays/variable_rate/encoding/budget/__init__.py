"""Codes all tiles together to a budget: of squared error for an SQNR, or of bytes for a size."""
