"""`quantize`, and the bytes that it stores. docs/format.md defines them."""
