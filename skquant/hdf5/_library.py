"""Loads the plugin, and makes it known to each copy of HDF5 that Python uses."""

import ctypes
import sys
from contextlib import suppress
from pathlib import Path
from types import ModuleType

from skquant._plumbing.late_imports import import_late

# HDF5 opens every library in a plugin folder, so ours has a folder to itself.
FOLDER = Path(__file__).resolve().parent / "plugin"
_FILE = FOLDER / f"libskquant_hdf5{'.dll' if sys.platform == 'win32' else '.so'}"


def load_plugin() -> ctypes.CDLL:
    if not _FILE.is_file():
        raise ImportError(
            f"skquant.hdf5 needs its compiled plugin, and {_FILE} is missing. It is built when "
            "skquant is installed, which takes a C compiler. Install one, and then skquant again."
        )
    plugin = ctypes.CDLL(str(_FILE))
    plugin.H5PLget_plugin_info.restype = plugin.skquant_allocate.restype = ctypes.c_void_p
    plugin.skquant_allocate.argtypes = [ctypes.c_size_t]
    plugin.skquant_set_encoder.restype = None
    return plugin


def register(plugin: ctypes.CDLL, h5py: ModuleType) -> None:
    """The wheels of h5py and netCDF4 each bring their own HDF5."""
    description = plugin.H5PLget_plugin_info()
    h5py.h5z.register_filter(description)
    try:
        netcdf = import_late("netCDF4")
    except ImportError:
        return
    if getattr(netcdf, "__has_plugin_path__", False):
        if str(FOLDER) not in (folders := netcdf.get_plugin_path()):
            netcdf.set_plugin_path([str(FOLDER), *folders])
        return
    # An older netCDF4 has no such setting. Except on Windows, a symbol that is looked up in its
    # extension is also found in the HDF5 that this is linked to.
    with suppress(AttributeError):
        extension = ctypes.CDLL(import_late("netCDF4._netCDF4").__file__)
        extension.H5Zregister(ctypes.c_void_p(description))
