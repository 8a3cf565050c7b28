"""netCDF and HDF5 files. A netCDF-4 file is an HDF5 file, and a classic one is read like one."""
