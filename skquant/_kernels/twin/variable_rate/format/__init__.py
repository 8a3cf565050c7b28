"""What stored planes mean: each structure's reader and writer, and the decoder."""
