"""A filter for HDF5 and netCDF-4 that stores each chunk in the format of `skquant.quantize`.

Importing this module registers the filter with h5py, and with netCDF4 if that is installed.
"""

from skquant._arrays.chunks import ChunkCoder as _ChunkCoder
from skquant._plumbing.extras import require_extra as _require_extra
from skquant.hdf5 import _encoder, _library, _parameters

__all__ = ["PLUGIN_PATH", "Quantize"]

_plugin = _library.load_plugin()
_h5py = _require_extra("hdf5", "h5py")
_encoder.Encoder(_plugin, _h5py)
_library.register(_plugin, _h5py)

PLUGIN_PATH: str = str(_library.FOLDER)
"""The plugin's folder. With it in ``HDF5_PLUGIN_PATH``, programs without Python read the files."""


class Quantize(_h5py.filters.FilterRefBase):  # type: ignore[name-defined]
    """The filter's settings, as a mapping for h5py's ``create_dataset`` or xarray's ``encoding``.

    Give one of ``bits``, ``max_error`` and ``rtol``. The dataset's fill value, NaN and infinities
    come back exactly. Writing part of a chunk quantizes the rest again: ``max_error`` and ``rtol``
    hold through that, but with ``bits`` errors add up.

    Parameters
    ----------
    bits : int, optional
    max_error : float, optional
    rtol : float, optional
    atol : float, optional
        As in `skquant.quantize`.
    lossy_integers : bool, default=False
        Let ``max_error`` or ``rtol`` apply to an integer dataset, in counts. Without it,
        integers are taken only with ``max_error=0``.

    Examples
    --------
    >>> import h5py, numpy as np
    >>> from skquant.hdf5 import Quantize
    >>> x = np.random.default_rng(0).normal(size=(300, 300))
    >>> with h5py.File("x.h5", "w") as file:
    ...     _ = file.create_dataset("x", data=x, **Quantize(max_error=0.01))
    >>> with h5py.File("x.h5") as file:
    ...     bool(np.abs(file["x"][:] - x).max() <= 0.01)
    True
    """

    filter_id = _parameters.FILTER_ID

    def __init__(
        self,
        bits: int | None = None,
        *,
        max_error: float | None = None,
        rtol: float | None = None,
        atol: float | None = None,
        lossy_integers: bool = False,
    ) -> None:
        if bits is None and max_error is None and rtol is None:
            raise ValueError(
                "Quantize needs one of bits, max_error and rtol. Choose max_error or rtol if the "
                "dataset may be appended to or edited, since bits then loses quality."
            )
        self._coder = _ChunkCoder.checked(
            bits, max_error=max_error, rtol=rtol, atol=atol, lossy_integers=lossy_integers
        )
        self.filter_options = _parameters.pack_coder(self._coder)

    def __repr__(self) -> str:
        settings = self._coder.settings
        given = (f"{name}={settings[name]}" for name in settings if name != "block_size")
        return f"Quantize({', '.join(given)})"
