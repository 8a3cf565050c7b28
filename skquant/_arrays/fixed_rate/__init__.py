"""The coder behind ``bits``: per-axis vectors, a rotation, block scales and the spline codebook."""
