"""How the encoder chooses what to write. The decoder uses nothing in this folder.

There are three ways to code a tile: `lossless`, within a bound (`bound/`), and at the step that
meets an SQNR or a size (`budget/`). The other modules are what they share.

The constants here only tune the encoder, except in `bound/fine_grid.py`. "The sample arrays" in
their comments are the 42 of benchmarks/real_arrays.py, and benchmarks/variable_rate_tuning.py
measures on them what each heuristic is worth.
"""
