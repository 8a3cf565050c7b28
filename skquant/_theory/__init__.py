"""The subject: codebooks, source distributions, moments and SQNR."""
