"""An array that xarray reads only where it is indexed."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing


class _Deferred(BackendArray):
    def __init__(self, source: NDArray[Any], valid: NDArray[np.bool_] | None, dtype: np.dtype[Any]) -> None:
        self.source, self.valid = source, valid
        self.shape, self.dtype = source.shape, dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER_1VECTOR, self._read)

    def _read(self, key: tuple[Any, ...]) -> NDArray[Any]:
        values = np.array(_outer(self.source, key), self.dtype)
        if self.valid is not None:
            values[~_outer(np.broadcast_to(self.valid, self.shape), key)] = np.nan
        return values

    def __deepcopy__(self, memo: dict[int, Any]) -> _Deferred:
        return self  # it is never written to, and a copy would read all of it


def _outer(array: NDArray[Any], key: tuple[Any, ...]) -> NDArray[Any]:
    """Index each axis on its own. NumPy would move an axis that has a list of indices ahead of the others."""
    array = array[tuple(slice(None) if isinstance(part, np.ndarray) else part for part in key)]
    kept = tuple(part for part in key if isinstance(part, np.ndarray | slice))
    return np.asarray(array[tuple(part if isinstance(part, np.ndarray) else slice(None) for part in kept)])


def deferred(source: NDArray[Any], valid: NDArray[np.bool_] | None, dtype: np.dtype[Any]) -> Any:
    """Return `source` as xarray data of another type, with NaN wherever `valid` is false."""
    lazy: Any = indexing.LazilyIndexedArray(_Deferred(source, valid, dtype))
    return indexing.MemoryCachedArray(indexing.CopyOnWriteArray(lazy))
