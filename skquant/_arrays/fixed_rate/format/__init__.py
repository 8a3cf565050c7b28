"""What stored bytes mean, as in "Fixed rate" of docs/format.md. Each reader stands by its writer.

Nothing here chooses. The records themselves are read and written by the kernels.
"""
