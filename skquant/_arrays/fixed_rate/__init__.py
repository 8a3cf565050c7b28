"""The coder behind ``bits``: per-axis vectors, a rotation, block scales and the spline codebook.

Start at `decoder` or `encoder`. `format` says what stored bytes mean, and `encoding` holds the
encoder's choices, any of which may change.
"""
