"""The variable-rate coder, which stores an array to an error bound, an SQNR or a size.

`format/` says what the bytes mean: each structure has its reader beside its writer.
`encoding/` chooses what to write, and can change without changing what old files decode to.
`decoder.py` needs only the first, and `encoder.py` is the way into the second.
"""
