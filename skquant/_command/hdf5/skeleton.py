"""Gives a classic netCDF file's structure as a netCDF-4 file in memory, without the values."""

import io

import h5netcdf
import h5py
import numpy as np

from skquant._command.hdf5.classic_format import ClassicFile, ClassicVariable
from skquant._command.hdf5.conventions import default_fill


def build_skeleton(classic: ClassicFile) -> h5py.File:
    with h5netcdf.File(image := io.BytesIO(), "w") as netcdf:
        for name, length in classic.dimensions.items():
            netcdf.dimensions[name] = length or None
            if not length:
                netcdf.resize_dimension(name, classic.n_records)
        for name, variable in classic.variables.items():
            dtype = variable.values.dtype.newbyteorder("=")
            netcdf.create_variable(name, variable.dimensions, dtype, fillvalue=_fill(variable))

    # h5netcdf would turn text into netCDF-4's strings, which older programs cannot read.
    file = h5py.File(image, "r+")
    _set_attributes(file["/"], classic.attributes)
    for name, variable in classic.variables.items():
        dataset = file.get(f"_nc4_non_coord_{name}", file[name])
        dataset.attrs.pop("_FillValue", None)
        _set_attributes(dataset, variable.attributes)
    return file


def _fill(variable: ClassicVariable) -> np.generic | None:
    declared, dtype = variable.attributes.get("_FillValue"), variable.values.dtype
    if declared is not None and declared.size == 1 and declared.dtype.name == dtype.name:
        return declared[0]  # type: ignore[no-any-return]
    return default_fill(dtype)


def _set_attributes(owner: h5py.HLObject, attributes: dict[str, np.ndarray]) -> None:
    for name, values in attributes.items():
        if name == "_NCProperties":  # It names the library that wrote the file.
            continue
        if name in owner.attrs:
            raise ValueError(f"netCDF-4 reserves the name of the attribute {name}. Rename it.")
        if not values.size:
            owner.attrs[name] = h5py.Empty(values.dtype)
        else:
            owner.attrs[name] = np.bytes_(values.tobytes()) if values.dtype.kind == "S" else values
