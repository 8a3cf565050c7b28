"""Codebooks, source distributions, and what the layers above share."""
