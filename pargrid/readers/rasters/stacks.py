"""Many separate maps as one lazy variable."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from pargrid.core.arrays import Array


class Map(Protocol):
    """Where one map is stored. It holds no open file, so that it can be sent to a cluster."""

    @staticmethod
    def read(maps: Sequence[Any], window: tuple[slice, ...]) -> Sequence[Array]:
        """The same window of each map, with NaN where a value is missing."""


class _Stack(BackendArray):
    def __init__(self, maps: Array, map_shape: tuple[int, ...]) -> None:
        self.maps, self.shape, self.dtype = maps, (*maps.shape, *map_shape), np.dtype(np.float32)

    def __getitem__(self, key: Any) -> Array:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple[int | slice, ...]) -> Array:
        ranges = [
            range(size)[k if isinstance(k, slice) else slice(k, k + 1)] for k, size in zip(key, self.shape, strict=True)
        ]
        values = np.full([len(each) for each in ranges], np.nan, self.dtype)
        maps, within = self.maps[np.ix_(*ranges[: self.maps.ndim])], ranges[self.maps.ndim :]
        present = [index for index, each in np.ndenumerate(maps) if each is not None]
        if present and values.size:
            window = tuple(slice(each[0], each[-1] + 1) for each in within)
            strides = tuple(slice(None, None, each.step) for each in within)
            wanted: list[Any] = [maps[index] for index in present]
            for index, part in zip(present, wanted[0].read(wanted, window), strict=True):
                values[index] = part[strides]
        return values[tuple(slice(None) if isinstance(k, slice) else 0 for k in key)]


def stacked(
    dims: Sequence[str], maps: Array, map_shape: tuple[int, ...], block: tuple[int, ...], attrs: Mapping[str, Any]
) -> xr.Variable:
    """From an array of `Map`, with None where there is none. `block` is the least of a map that can be read."""
    lazy = indexing.LazilyIndexedArray(_Stack(maps, map_shape))
    return xr.Variable(dims, lazy, attrs, {"chunksizes": (1,) * maps.ndim + block})
