"""What every coder's bytes are wrapped in: header, index, checksums and files."""
