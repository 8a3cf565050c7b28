"""Reading input, checking arguments, work in pieces, threads or Dask blocks, stored state."""
