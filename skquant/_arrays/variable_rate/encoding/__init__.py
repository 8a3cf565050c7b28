"""How the encoder chooses what to write. The decoder uses nothing in this folder.

There are three ways to code a tile: `lossless`, within a bound (`bound/`), and at the step that
meets an SQNR or a size (`budget/`). The other modules are what they share.

The constants here only tune the encoder, except those marked as fixed in `bound/`. "The sample
arrays" in their comments are the 42 of benchmarks/real_arrays.py, on which
benchmarks/variable_rate_tuning.py measures what each heuristic is worth.
"""
