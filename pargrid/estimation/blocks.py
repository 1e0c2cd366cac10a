"""The thin layer that applies array mathematics to labelled, chunked arrays."""

import operator
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.array.overlap import ensure_minimum_chunksize
from dask.base import tokenize

from pargrid.core.arrays import Array, window
from pargrid.datamodel.axis import TimeAxis
from pargrid.models.conditions import Conditions
from pargrid.solar.interval_mean import Places, surely_dark
from pargrid.solar.steps import Steps

# Large enough to hide Python's overhead; small enough that the temporaries stay in the CPU's cache.
BLOCK_CELLS = 400_000
_FEW_CELLS = 2_000  # With fewer places than this, skipping the night costs more than it saves.

Fill = Callable[[Conditions, dict[str, Array]], None]


@dataclass(frozen=True)
class _ChunkTask:
    fill: Fill
    inputs: tuple[str, ...]
    outputs: Mapping[str, np.dtype]
    scale: str
    dtype: np.dtype
    split: bool

    def __call__(self, start: Array, end: Array, lat: Array, lon: Array, *arrays: Array) -> dict[str, Array]:
        shape = np.broadcast_shapes(start.shape, lat.shape, lon.shape, *(array.shape for array in arrays))
        results = {name: np.empty(shape, dtype) for name, dtype in self.outputs.items()}
        if 0 in shape:
            return results
        # Once glibc has seen a large array freed, it stops returning small ones to the system after each
        # block. Paging them back in would double the run time.
        np.empty(2**24, np.uint8)
        steps = Steps.between(start.ravel(), end.ravel())
        with np.errstate(all="ignore"):  # Night and missing data are NaN by design.
            for where, places, dark in self._blocks(steps, lat, lon, shape):
                fields = {name: window(array, where) for name, array in zip(self.inputs, arrays, strict=True)}
                rooms = {name: result[where] for name, result in results.items()}
                size = next(iter(rooms.values())).shape
                self.fill(Conditions(steps[where[0]], places, fields, size, self.dtype, self.scale, dark), rooms)
        return results

    def _blocks(
        self, steps: Steps, lat: Array, lon: Array, shape: tuple[int, ...]
    ) -> Iterator[tuple[tuple[slice, ...], Places, bool]]:
        """Contiguous parts of the chunk: runs of steps or, if one step is too large, bands of rows."""
        if not self.split:
            yield (slice(None),), Places(lat[0], lon[0]), False
            return
        cells = int(np.prod(shape[1:]))
        rows = max(1, shape[1] * BLOCK_CELLS // cells) if cells > BLOCK_CELLS else None
        for band in [(slice(y, y + rows),) for y in range(0, shape[1], rows)] if rows else [()]:
            places = Places(window(lat[0], band), window(lon[0], band))
            dark = surely_dark(steps, places) if cells >= _FEW_CELLS else np.zeros(len(steps), bool)
            changes = [0, *(np.flatnonzero(np.diff(dark)) + 1).tolist(), len(steps)]
            for first, last in pairwise(changes):
                length = max(1, BLOCK_CELLS // cells)
                for step in range(first, last, length):
                    yield (slice(step, min(step + length, last)), *band), places, bool(dark[first])


def map_conditions(
    fill: Fill,
    ds: xr.Dataset,
    fields: Mapping[str, xr.Variable],
    outputs: Mapping[str, Any],
    *,
    halo: int | None = None,
) -> dict[str, xr.Variable]:
    """Call `fill(conditions, destinations)` on every block of `ds`: lazily if a field is, with its chunks.

    `outputs` gives each result's dtype, or None for the fields' precision. With `halo`, a block holds that
    many extra steps on either side.
    """
    axis = TimeAxis.of(ds)
    lat, lon = (ds.variables[name].to_base_variable().astype(float) for name in ("lat", "lon"))
    sizes = {dim: size for variable in (*fields.values(), lat, lon) for dim, size in variable.sizes.items()}
    sizes = sizes if axis.dim in sizes else {axis.dim: len(axis.bounds), **sizes}
    places = list(dict.fromkeys(lat.dims + lon.dims))
    order = [axis.dim, *(dim for dim in sizes if dim != axis.dim and dim not in places), *places]

    dtype = np.result_type(*(field.dtype for field in list(fields.values())[:1]), np.float32)
    dtypes = {name: np.dtype(kind or dtype) for name, kind in outputs.items()}
    task = _ChunkTask(fill, tuple(fields), dtypes, axis.scale, dtype, halo is None)
    clock = [xr.Variable(axis.dim, seconds) for seconds in (axis.start, axis.end)]
    arguments = [variable.set_dims(order).data for variable in (*clock, lat, lon, *fields.values())]

    chunks: dict[Hashable, tuple[int, ...]] = {}
    for field in fields.values():
        chunks = {**field.chunksizes, **chunks}
    if chunks:
        results = _lazily(task, arguments, [chunks.get(dim, (sizes[dim],)) for dim in order], halo or 0)
    else:
        results = task(*arguments)
    return {name: xr.Variable(order, result).transpose(*sizes) for name, result in results.items()}


def _lazily(task: _ChunkTask, arguments: list[Any], chunks: list[tuple[int, ...]], halo: int) -> dict[str, Any]:
    halo = min(halo, sum(chunks[0])) if len(chunks[0]) > 1 else 0
    working = [ensure_minimum_chunksize(halo, chunks[0]) if halo else chunks[0], *chunks[1:]]
    index = tuple(range(len(chunks)))
    depth = dict.fromkeys(index, 0) | {0: halo}

    pairs: list[Any] = []
    for array in arguments:
        own = tuple(chunk if size > 1 else (1,) for chunk, size in zip(working, array.shape, strict=True))
        array = array.rechunk(own) if isinstance(array, da.Array) else da.from_array(array, own)
        pairs += [da.overlap.overlap(array, depth, "none") if halo and array.shape[0] > 1 else array, index]
    empty = (0,) * len(index)
    name = f"pargrid-{tokenize(task, [array.name for array in pairs[::2]])}"
    together = da.blockwise(task, index, *pairs, name=name, meta=np.empty(empty, object))

    results = {}
    for output, dtype in task.outputs.items():
        result = da.blockwise(operator.getitem, index, together, index, output, None, meta=np.empty(empty, dtype))
        results[output] = da.overlap.trim_internal(result, depth, "none").rechunk(tuple(chunks)) if halo else result
    return results
