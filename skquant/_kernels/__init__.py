"""The hot loops: a C extension and its NumPy twin, which know arrays and nothing else."""
