"""The structures of docs/format-tiles.md, each with its reader beside its writer.

From the outside in: `tiling` cuts an array into tiles. A tile (`tiles`) is a mask (`masks`), a
method (`methods`) and patches. Methods hold `integers`, which are made of `boxes`, which are made
of `planes`. Small things are kept in `lists`. `grids` and `ordinals` turn numbers into values.

The format fixes every constant in this folder. Stored data depends on them, so none may change.
"""
