"""The coder behind ``bits``: a rotation, block scales and the spline codebook."""
