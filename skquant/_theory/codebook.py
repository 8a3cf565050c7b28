"""A scalar quantizer as thresholds and levels."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy.special import entr

from skquant._kernels.guide import make_guide
from skquant._kernels.types import SAW_NAN, Array, Features, Guide
from skquant._plumbing.arguments import check_finite_number
from skquant._plumbing.caching import cached
from skquant._plumbing.errors import warn_mismatch
from skquant._plumbing.float_errors import default_errstate
from skquant._plumbing.inputs import as_real_array
from skquant._plumbing.pieces import map_pieces
from skquant._plumbing.stored_state import stamp, unstamp
from skquant._theory.coding import code_dtype, decode_piece, encode_piece
from skquant._theory.sources import as_source, unused_scale_message


class Codebook:
    """An immutable scalar quantizer.

    Cells are closed on the left: ``code = np.searchsorted(thresholds, x, side="right")``.

    Parameters
    ----------
    thresholds : array-like of shape (n_levels - 1,)
        Finite, strictly increasing boundaries between the cells.
    levels : array-like of shape (n_levels,)
        The finite value that each code decodes to.

    Examples
    --------
    >>> from skquant import Codebook
    >>> codebook = Codebook([0.0], [-0.8, 0.8])
    >>> codebook.encode([-3.0, 0.0, 0.2])
    array([0, 1, 1], dtype=uint8)
    >>> round(codebook.sqnr(), 2)
    4.4
    """

    __module__ = "skquant"
    _law: str | None = None  # the name of a classic compander, for legends

    @default_errstate
    def __init__(self, thresholds: ArrayLike, levels: ArrayLike) -> None:
        self._thresholds = frozen(as_real_array(thresholds, "thresholds"))
        self._levels = frozen(as_real_array(levels, "levels"))
        if self._levels.ndim != 1 or self._thresholds.shape != (self._levels.size - 1,):
            raise ValueError(
                "A codebook needs a 1-D array of N levels and one of N - 1 thresholds, got "
                f"shapes {self._levels.shape} and {self._thresholds.shape}."
            )
        if not (np.isfinite(self._thresholds).all() and np.isfinite(self._levels).all()):
            raise ValueError("thresholds and levels must be finite.")
        if not is_increasing(self._thresholds):
            raise ValueError("thresholds must be strictly increasing.")
        self._distribution: Any = "gaussian"
        self._mean, self._scale = 0.0, 1.0
        self._pieces: Array | None = None  # a spline that finds codes; see `make_guide`

    @property
    def thresholds(self) -> Array:
        """The ``n_levels - 1`` boundaries between cells, read-only."""
        return self._thresholds.view()

    @property
    def levels(self) -> Array:
        """The value of each code, read-only."""
        return self._levels.view()

    @property
    def n_levels(self) -> int:
        """The number of cells."""
        return len(self._levels)

    @default_errstate
    def encode(self, x: ArrayLike) -> Array:
        """Find the cell of each value.

        Parameters
        ----------
        x : array-like of any shape
            Infinities take the end codes. NaN and masked entries are refused.

        Returns
        -------
        ndarray of the same shape
            Codes, in the smallest unsigned type that holds them.
        """
        guide = self._guide
        mean, scale = (self._mean, self._scale) if guide else (0.0, 1.0)
        features = Features(np.array([mean]), np.array([scale]), self._thresholds[np.newaxis])

        def encode(piece: Array, codes: Array) -> None:
            if encode_piece(piece, features, guide, self.n_levels, codes) & SAW_NAN:
                raise ValueError("x contains NaN or missing values, which have no code.")

        return _map_values(encode, as_real_array(x, "x"), code_dtype(self.n_levels))

    @default_errstate
    def decode(self, codes: ArrayLike) -> Array:
        """Look up the level of each code.

        Parameters
        ----------
        codes : array-like of any shape
            Whole numbers from 0 to ``n_levels - 1``. Floats may be off by a rounding error.

        Returns
        -------
        ndarray of float64, of the same shape
        """
        features = Features(np.zeros(1), np.ones(1), self._levels[np.newaxis])
        return _map_values(
            lambda piece, values: decode_piece(piece, features, values),
            as_real_array(codes, "codes"),
            np.float64,
        )

    @default_errstate
    def scaled(self, mean: float = 0.0, scale: float = 1.0) -> "Codebook":
        """The same quantizer for ``mean + scale * x``, and as fast.

        Parameters
        ----------
        mean : float, default=0.0
            Added to thresholds and levels.
        scale : float, default=1.0
            Multiplies them first. If it is 0, or so small beside ``mean`` that float64
            cannot tell cells apart, the result keeps only the distinct levels.

        Returns
        -------
        Codebook
        """
        mean, scale = check_finite_number("mean", mean), check_finite_number("scale", scale)
        if scale < 0:
            raise ValueError(f"scale must not be negative, got {scale}.")
        with np.errstate(over="ignore"):
            thresholds, levels = mean + scale * self._thresholds, mean + scale * self._levels
        if not (np.isfinite(thresholds).all() and np.isfinite(levels).all()):
            raise ValueError(f"With mean={mean} and scale={scale}, the levels overflow float64.")
        merged = is_increasing(self._levels) and not is_increasing(levels)
        if scale == 0 or merged or not is_increasing(thresholds):
            codebook = nearest_level_codebook(np.unique(levels))
        else:
            codebook = Codebook(thresholds, levels)
            codebook._pieces = self._pieces
        codebook._distribution, codebook._law = self._distribution, self._law
        codebook._mean, codebook._scale = mean + scale * self._mean, scale * self._scale
        return codebook

    @default_errstate
    def distortion(self, distribution: Any = None, variance: ArrayLike | None = None) -> Any:
        """The exact mean squared error on a source, clipping included.

        Parameters
        ----------
        distribution : "gaussian", "laplace" or frozen scipy.stats distribution, optional
            The source's shape; a location or scale that it was given is not used, and draws a
            warning. By default, the one that the codebook was designed for; Gaussian for a
            hand-made codebook.
        variance : float or array-like, optional
            The source's variance, about the mean that the codebook was scaled to. By
            default, the one that it was designed or scaled for; 1 for a hand-made codebook.

        Returns
        -------
        float, or ndarray shaped like ``variance``
        """
        return self._measure(
            lambda _, error, deviation: error * deviation * deviation, distribution, variance
        )

    @default_errstate
    def sqnr(self, distribution: Any = None, variance: ArrayLike | None = None) -> Any:
        """The exact ``10 log10(variance / distortion)`` in dB; arguments as in `distortion`."""
        return self._measure(lambda _, error, __: -10 * np.log10(error), distribution, variance)

    @default_errstate
    def entropy(self, distribution: Any = None, variance: ArrayLike | None = None) -> Any:
        """The exact entropy of the codes in bits; arguments as in `distortion`."""
        return self._measure(lambda mass, *_: entr(mass).sum() / np.log(2), distribution, variance)

    def _measure(
        self,
        figure: Callable[[Array, float, float], float],
        distribution: Any,
        variance: ArrayLike | None,
    ) -> Any:
        """Evaluate ``figure(cell masses, distortion / variance, deviation)`` at each variance."""
        source = as_source(self._distribution if distribution is None else distribution)
        deviations = np.array(self._scale)
        if variance is not None:
            variances = as_real_array(variance, "variance").astype(np.float64)
            if not np.all((variances > 0) & np.isfinite(variances)):
                raise ValueError(f"variance must be positive and finite, got {variance!r}.")
            deviations = np.sqrt(variances)
        elif self._scale == 0:
            raise ValueError("This codebook was scaled for no spread, so pass a variance.")
        assumed = self._scale if variance is None else None
        if message := unused_scale_message(distribution, self._mean, assumed):
            warn_mismatch(
                message,
                "The source is centred on the codebook. Pass variance to give it another spread.",
            )

        def half_line(thresholds: Array, levels: Array) -> Array:
            return source.cell_moments(np.append(0, np.maximum(thresholds, 0)), levels)

        figures = np.empty(deviations.shape)
        for index, deviation in np.ndenumerate(deviations):
            thresholds = (self._thresholds - self._mean) / deviation
            levels = (self._levels - self._mean) / deviation
            upper, lower = (
                half_line(thresholds, levels),
                half_line(-thresholds[::-1], -levels[::-1]),
            )
            mass, _, errors = upper + lower[:, ::-1]
            figures[index] = figure(mass, float(errors.sum()), float(deviation))
        return figures if figures.ndim else float(figures)

    @cached
    @default_errstate
    def _guide(self) -> Guide | None:
        if self._pieces is None:
            return None
        standardised = (self._thresholds - self._mean) / self._scale
        return make_guide(self._pieces, standardised, (self._mean, self._scale) != (0, 1))

    def __repr__(self) -> str:
        return f"{type(self).__name__}(n_levels={self.n_levels})"

    def __getstate__(self) -> dict[str, Any]:
        return stamp({name[1:]: value for name, value in vars(self).items() if name != "_guide"})

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in unstamp(state).items():
            setattr(self, f"_{name}", frozen(value) if isinstance(value, np.ndarray) else value)


Book = TypeVar("Book", bound=Codebook)


def designed_codebook(
    kind: type[Book],
    halves: tuple[Array, Array],
    distribution: Any,
    pieces: Array | None = None,
    law: str | None = None,
) -> Book:
    """Make a codebook that remembers its source, and the spline that finds its codes, if any."""
    codebook = kind.__new__(kind)
    Codebook.__init__(codebook, *halves)
    codebook._distribution, codebook._law = distribution, law
    codebook._pieces = None if pieces is None else frozen(pieces)
    return codebook


def guide_of(codebook: Codebook) -> Guide | None:
    return codebook._guide


def pieces_of(codebook: Codebook) -> Array | None:
    """The spline that finds codes, if there is one, as `spline_terms` takes it."""
    return codebook._pieces


def distribution_of(codebook: Codebook) -> Any:
    """The source that the codebook was designed for."""
    return codebook._distribution


def law_of(codebook: Codebook) -> str | None:
    return codebook._law


def variance_of(codebook: Codebook) -> float:
    """The variance that the codebook was designed or scaled for."""
    return codebook._scale * codebook._scale


def frozen(array: Array) -> Array:
    """A float64 copy that cannot be made writable again, as cached designs are shared."""
    return np.frombuffer(array.astype(np.float64).tobytes()).reshape(array.shape)


def is_increasing(values: Array) -> bool:
    return bool(np.all(values[1:] > values[:-1]))


def nearest_level_codebook(levels: Array) -> Codebook:
    """The codebook that rounds to the nearest of strictly increasing ``levels``."""
    below, above = levels[:-1], levels[1:]
    middle = below / 2 + above / 2
    # Between adjacent floats, the middle may round down to a level and capture it.
    return Codebook(np.where(middle > below, middle, above), levels)


def _map_values(function: Callable[[Array, Array], None], x: Array, dtype: DTypeLike) -> Array:
    """Apply ``function(piece, out)`` to an array of any shape, taken as one column."""
    if x.ndim > 1 and x.flags.f_contiguous and not x.flags.c_contiguous:
        return _map_values(function, x.T, dtype).T
    column = x.reshape(-1, 1)
    return map_pieces(lambda piece, _, __, out: function(piece, out), column, dtype).reshape(
        x.shape
    )
