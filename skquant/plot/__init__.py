"""Pictures of designs and of fitted quantizers. Each takes ``ax=None`` and returns the axes."""

from skquant._plumbing.extras import require_extra as _require_extra

_require_extra("plot", "matplotlib")

from skquant.plot._quantizer import cells, compressor  # noqa: E402
from skquant.plot._sqnr import knot_search, sqnr_vs_bits, sqnr_vs_variance  # noqa: E402
from skquant.plot._tradeoff import tradeoff  # noqa: E402

__all__ = ["cells", "compressor", "knot_search", "sqnr_vs_bits", "sqnr_vs_variance", "tradeoff"]
