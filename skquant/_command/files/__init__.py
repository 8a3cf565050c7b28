"""The kinds of file: telling them apart, and reading and writing each an array at a time."""
