"""The coder behind ``max_error``, ``min_sqnr`` and ``max_bits``; see docs/format-tiles.md."""
