"""Recognises other libraries' containers, without importing those libraries."""

import sys
from typing import Any


def is_dask_array(x: object) -> bool:
    return _is_instance(x, "dask.array", "Array")


def is_lazy(x: Any) -> bool:
    """True of any Dask collection, such as a data frame or a chunked xarray object."""
    dask = sys.modules.get("dask")
    return dask is not None and bool(dask.is_dask_collection(x))


def is_frame(x: object) -> bool:
    return _is_instance(x, "pandas", "DataFrame") or is_polars(x)


def is_polars(x: object) -> bool:
    return _is_instance(x, "polars", "DataFrame")


def is_arrow_table(x: object) -> bool:
    return _is_instance(x, "pyarrow", "Table") or _is_instance(x, "pyarrow", "RecordBatch")


def is_table(x: object) -> bool:
    return is_frame(x) or is_arrow_table(x)


def is_polars_struct(x: Any) -> bool:
    return _is_instance(x, "polars", "Series") and _is_instance(x.dtype, "polars", "Struct")


def is_sparse(x: object) -> bool:
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(x))


def is_tensor(x: object) -> bool:
    return _is_instance(x, "torch", "Tensor")


def is_masked_tensor(x: object) -> bool:
    return _is_instance(x, "torch.masked", "MaskedTensor")


def _is_instance(x: object, module: str, name: str) -> bool:
    return isinstance(x, getattr(sys.modules.get(module), name, ()))
