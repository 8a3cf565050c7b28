"""Pictures of designs and of fitted quantizers. Each takes ``ax=None`` and returns the axes."""

try:
    import matplotlib as _matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError(
        "skquant.plot needs Matplotlib, the extra skquant[plot]: pip install matplotlib"
    ) from error

from skquant.plot._quantizer import cells, compressor
from skquant.plot._sqnr import knot_search, sqnr_vs_bits, sqnr_vs_variance
from skquant.plot._tradeoff import tradeoff

__all__ = ["cells", "compressor", "knot_search", "sqnr_vs_bits", "sqnr_vs_variance", "tradeoff"]
