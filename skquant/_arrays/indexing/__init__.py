"""``q[index]``: from any NumPy index to the groups or tiles that hold its values."""
