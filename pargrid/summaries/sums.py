"""The one way that time is averaged: a single pass over each chunk adds its steps into their bins."""

from collections.abc import Hashable, Iterator
from functools import partial
from itertools import pairwise, product
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from pargrid.core.arrays import Array, compiled
from pargrid.summaries.bins import Bins

_FAN_IN = 8  # The most partial sums that one task waits for.


class Sums(NamedTuple):
    bins: Array  # in order
    sums: Array  # (2, bin, cell): the values times their seconds, and the seconds that had data


@compiled
def _add_up(values: Array, step: Array, bin: Array, piece: Array, window: Any, sums: Array) -> None:
    for index in range(len(step)):
        row, total, known = values[step[index]], sums[0, bin[index]], sums[1, bin[index]]
        start, end = piece[index, 0], piece[index, 1]
        seconds = end - start
        for cell in range(len(row)):
            if window is not None:
                seconds = max(0.0, min(end, window[1, bin[index], cell]) - max(start, window[0, bin[index], cell]))
            finite = abs(row[cell]) < np.inf
            total[cell] += seconds * row[cell] if finite else 0.0
            known[cell] += seconds if finite else 0.0


def _sums(step: Array, bin: Array, piece: Array, period: Array, window: Array | None, block: Array) -> Sums:
    """`period` is that of each piece."""
    if block.dtype not in (np.float32, np.float64, np.bool_):
        block = block.astype(float)
    values = np.ascontiguousarray(block).reshape(len(block), block[0].size)
    bins, first, local = np.unique(bin, return_index=True, return_inverse=True)
    sums = np.zeros((2, len(bins), values.shape[1]))
    if window is not None:
        window = np.ascontiguousarray(window[:, period[first]]).reshape(sums.shape)
    _add_up(values.view(np.uint8) if values.dtype == bool else values, step, local, piece, window, sums)
    return Sums(bins, sums)


def _merged(bins: Array, cells: int, parts: list[Sums]) -> Sums:
    """The sums in these consecutive bins."""
    if len(parts) == 1 and np.array_equal(parts[0].bins, bins):
        return parts[0]
    merged = np.zeros((2, len(bins), cells))
    for part in parts:
        wanted = slice(*np.searchsorted(part.bins, [bins[0], bins[-1] + 1]))
        merged[:, part.bins[wanted] - bins[0]] += part.sums[:, wanted]
    return Sums(bins, merged)


def _means(first: Array, length: Array, needed: Array, window: Array | None, like: Array, parts: list[Sums]) -> Array:
    """(2, period, ...): the mean and its coverage. `first` is each period's first bin, and then the end."""
    total, seconds = _merged(np.arange(first[0], first[-1]), like.size, parts).sums
    starts, length, needed = first[:-1] - first[0], length[:, None], needed[:, None]
    whole = np.add.reduceat(length, starts)
    counted: Any = 1
    if window is not None:
        counted = (window[1] - window[0]).reshape(len(whole), like.size) / whole
        needed = needed * np.repeat(counted, np.diff(first), axis=0)
    with np.errstate(invalid="ignore"):  # No data gives NaN.
        mean = np.where(seconds >= needed, total / seconds, np.nan)
        if len(mean) > len(whole):
            mean, seconds = np.add.reduceat(mean * length, starts) / whole, np.add.reduceat(seconds, starts)
        coverage = np.nan_to_num(seconds / (whole * counted), copy=False).clip(max=1)
    return np.stack([mean, coverage], dtype=like.dtype).reshape(2, len(whole), *like.shape)


class _Plan:
    """The two stages of the work, for any stretch of time and block of places."""

    def __init__(self, bins: Bins, window: Array | None, dtype: Any, shape: tuple[int, ...]) -> None:
        self.bins, self.first, self.window = bins, bins.first, window
        self.like = np.broadcast_to(np.zeros((), dtype), shape)

    def summing(self, pieces: Array | slice, first_step: int, where: tuple[slice, ...]) -> Any:
        bins = self.bins
        own = bins.bin[pieces]
        window = None if self.window is None else self.window[:, :, *where]
        return partial(_sums, bins.step[pieces] - first_step, own, bins.piece[pieces], bins.period[own], window)

    def finishing(self, start: int, stop: int, where: tuple[slice, ...]) -> Any:
        first = self.first[start : stop + 1]
        own = slice(first[0], first[-1])
        window = None if self.window is None else self.window[:, start:stop, *where]
        return partial(_means, first, self.bins.length[own], self.bins.needed[own], window, self.like[*where, ...])


def _blocks(chunks: tuple[tuple[int, ...], ...]) -> Iterator[tuple[tuple[int, ...], tuple[slice, ...]]]:
    slices = [[slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]))] for sizes in chunks]
    return zip(np.ndindex(*map(len, chunks)), product(*slices), strict=True)


def _split(order_by: Array, count: int) -> list[Array]:
    """For each number below `count`, the positions that hold it."""
    return np.split(np.argsort(order_by, kind="stable"), np.cumsum(np.bincount(order_by, minlength=count))[:-1])


def _lazily(array: da.Array, plan: _Plan, token: str) -> da.Array:
    """Periods that start in one chunk make one chunk of the result. Chunks outside every period are not read."""
    bins, periods = plan.bins, len(plan.first) - 1
    first_step = np.cumsum([0, *array.chunks[0]])
    chunk, period = np.searchsorted(first_step, bins.step, "right") - 1, bins.period[bins.bin]
    starts_in = np.full(periods, len(first_step))
    np.minimum.at(starts_in, period, chunk)
    edges = np.r_[0, np.flatnonzero(np.diff(starts_in)) + 1, periods].tolist()
    pieces_in_chunk = _split(chunk, array.numblocks[0])
    pieces_in_result = _split(np.searchsorted(edges, period, "right") - 1, len(edges) - 1)
    sources = [np.unique(chunk[pieces]).tolist() for pieces in pieces_in_result]

    summed, merged, name = (f"{stage}-{token}" for stage in ("bin-sums", "bin-merge", "period-mean"))
    tasks: dict[Any, Any] = {}
    for block, where in _blocks(array.chunks[1:]):
        for index in np.unique(chunk).tolist():
            add_up = plan.summing(pieces_in_chunk[index], first_step[index], where)
            tasks[summed, index, *block] = (add_up, (array.name, index, *block))
        for index, (start, stop) in enumerate(pairwise(edges)):
            waiting: list[Any] = [(summed, source, *block) for source in sources[index]]
            merge = partial(_merged, np.arange(plan.first[start], plan.first[stop]), plan.like[*where, ...].size)
            while len(waiting) > _FAN_IN:
                key = (merged, len(tasks))
                tasks[key], waiting = (merge, waiting[:_FAN_IN]), [*waiting[_FAN_IN:], key]
            tasks[name, 0, index, *block] = (plan.finishing(start, stop, where), waiting)
    chunks = ((2,), tuple(np.diff(edges).tolist()), *array.chunks[1:])
    graph = HighLevelGraph.from_collections(name, tasks, [array])
    return da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), plan.like.dtype))


def period_mean(values: xr.Variable, dim: Hashable, bins: Bins, new_dim: str) -> tuple[xr.Variable, xr.Variable]:
    """The mean of each period and its coverage, with `new_dim` in place of `dim`."""
    window = None
    if bins.window is not None:
        values = values.set_dims({**values.sizes, **{d: bins.window.sizes[d] for d in bins.window.dims[2:]}})
    rest = {name: size for name, size in values.sizes.items() if name != dim}
    if bins.window is not None:
        window = bins.window.set_dims({**{d: bins.window.sizes[d] for d in bins.window.dims[:2]}, **rest}).values
    array = values.transpose(dim, *rest).data
    plan = _Plan(bins, window, np.result_type(values.dtype, np.float32), array.shape[1:])
    if values.chunks is None:
        everywhere = (slice(None),) * len(rest)
        both = plan.finishing(0, len(plan.first) - 1, everywhere)([plan.summing(slice(None), 0, everywhere)(array)])
    else:
        both = _lazily(array, plan, tokenize(array, bins))
    order = [new_dim if name == dim else name for name in values.dims]
    mean, coverage = (xr.Variable((new_dim, *rest), both[part]).transpose(*order) for part in (0, 1))
    return mean, coverage
