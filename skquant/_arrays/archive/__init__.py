"""Many arrays in one ZIP file: `save_arrays` and `load_arrays`."""
