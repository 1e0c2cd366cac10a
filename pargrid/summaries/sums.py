"""The one way that time is averaged: a single pass over each chunk adds its steps into their bins."""

from collections.abc import Hashable, Iterator
from functools import partial, reduce
from itertools import pairwise, product
from typing import Any, NamedTuple, cast

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from pargrid.core.arrays import Array
from pargrid.fusing.deferred import defer
from pargrid.fusing.storing import Total, store
from pargrid.summaries.bins import Bins

_FAN_IN = 2  # Partial sums are merged in pairs, so that few are ever waiting in memory.

# Sums are (2, bin, cell): the values times their seconds, and the seconds that had data.


class _Pieces(NamedTuple):
    """Those of one stretch of time, counted from its own first step and first bin."""

    step: Array
    bin: Array
    interval: Array


def _sums(pieces: _Pieces, window: Array | None, period: Array, block: Array) -> Array:
    """`period` is that of each bin."""
    if block.dtype not in (np.float32, np.float64, np.bool_):
        block = block.astype(float)
    values = defer(block.reshape(len(block), block[0].size), pieces.step).astype(float)
    start, end = pieces.interval.T[..., None]
    if window is not None:
        first, last = (defer(edge.reshape(len(edge), -1), period[pieces.bin]) for edge in window)
        start, end = np.maximum(start, first), np.minimum(end, last)
    seconds, known = np.maximum(end - start, 0), np.isfinite(values)
    sums = np.zeros((2, len(period), values.shape[1]))
    amounts = np.where(known, seconds * values, 0), np.where(known, seconds, 0)
    store([Total(np.add, total, [pieces.bin], each) for total, each in zip(sums, amounts, strict=True)], values.shape)
    return sums


def _merged(bins: Array, cells: int, bins_of_parts: list[Array], parts: list[Array]) -> Array:
    """The sums in these consecutive bins."""
    if parts and all(np.array_equal(own, bins) for own in bins_of_parts):
        return reduce(np.add, parts)
    merged = np.zeros((2, len(bins), cells))
    for own, sums in zip(bins_of_parts, parts, strict=True):
        wanted = slice(*np.searchsorted(own, [bins[0], bins[-1] + 1]))
        merged[:, own[wanted] - bins[0]] += sums[:, wanted]
    return merged


def _means(first: Array, length: Array, needed: Array, window: Array | None, dtype: Any, sums: Array) -> Array:
    """(2, period, cell): the mean and its coverage. `first` is each period's first bin, and then the end."""
    (total, seconds), length, needed = sums, length[:, None], needed[:, None]
    whole = counted = np.add.reduceat(length, first[:-1])
    if window is not None:
        counted = (window[1] - window[0]).reshape(len(whole), -1)
        needed = needed * np.repeat(counted / whole, np.diff(first), axis=0)
    with np.errstate(invalid="ignore"):  # No data gives NaN.
        mean = np.where(seconds >= needed, total / seconds, np.nan)
    if len(mean) > len(whole):
        mean, seconds = np.add.reduceat(mean * length, first[:-1]) / whole, np.add.reduceat(seconds, first[:-1])
    return np.stack([mean, (seconds / np.maximum(counted, 1)).clip(max=1)], dtype=dtype)


def _finished(merge: Any, means: Any, shape: tuple[int, ...], parts: list[Array]) -> Array:
    both = means(merge(parts))
    return both.reshape(*both.shape[:2], *shape)


class _Plan:
    """The stages of the work, for any stretch of time and block of places."""

    def __init__(self, bins: Bins, window: Array | None, dtype: Any) -> None:
        self.bins, self.first, self.window, self.dtype = bins, bins.first, window, dtype

    def pieces(self, which: Array, first_step: int) -> tuple[_Pieces, Array]:
        """And the bins that they fall in. They are in order of bin, whose sums then stay in the CPU's cache."""
        which = which[np.argsort(self.bins.bin[which], kind="stable")]
        touched, own = np.unique(self.bins.bin[which], return_inverse=True)
        return _Pieces(self.bins.step[which] - first_step, own, self.bins.piece[which]), touched

    def summing(self, pieces: _Pieces, touched: Array, where: tuple[slice, ...]) -> Any:
        window = None if self.window is None else self.window[:, :, *where]
        return partial(_sums, pieces, window, self.bins.period[touched])

    def merging(self, periods: slice, where: tuple[slice, ...], bins_of_parts: list[Array]) -> tuple[Any, Array]:
        """And the bins that it gives."""
        bins = np.arange(self.first[periods.start], self.first[periods.stop])
        return partial(_merged, bins, int(np.prod(_shape(where))), bins_of_parts), bins

    def finishing(self, periods: slice, where: tuple[slice, ...], bins_of_parts: list[Array]) -> Any:
        merge, bins = self.merging(periods, where, bins_of_parts)
        first = self.first[periods.start : periods.stop + 1] - bins[0]
        window = None if self.window is None else self.window[:, periods, *where]
        means = partial(_means, first, self.bins.length[bins], self.bins.needed[bins], window, self.dtype)
        return partial(_finished, merge, means, _shape(where))


def _shape(where: tuple[slice, ...]) -> tuple[int, ...]:
    return tuple(part.stop - part.start for part in where)


def _blocks(chunks: tuple[tuple[int, ...], ...]) -> Iterator[tuple[tuple[int, ...], tuple[slice, ...]]]:
    slices = [[slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]))] for sizes in chunks]
    return zip(np.ndindex(*map(len, chunks)), product(*slices), strict=True)


def _positions(numbers: Array, count: int) -> list[Array]:
    """For each number below `count`, the positions that hold it."""
    return np.split(np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers, minlength=count))[:-1])


def _lazily(array: da.Array, plan: _Plan) -> da.Array:
    """Periods that start in one chunk make one chunk of the result. Chunks outside every period are not read."""
    bins, first_step = plan.bins, np.cumsum([0, *array.chunks[0]])
    chunk, period = np.searchsorted(first_step, bins.step, "right") - 1, bins.period[bins.bin]
    starts_in = np.full(len(plan.first) - 1, len(first_step))
    np.minimum.at(starts_in, period, chunk)
    edges = np.r_[0, np.flatnonzero(np.diff(starts_in)) + 1, len(starts_in)].tolist()
    by_result = _positions(np.searchsorted(edges, period, "right") - 1, len(edges) - 1)
    sources = [np.unique(chunk[which]).tolist() for which in by_result]
    by_chunk = enumerate(_positions(chunk, array.numblocks[0]))
    work = {index: plan.pieces(which, first_step[index]) for index, which in by_chunk if len(which)}

    token = tokenize(array, bins)
    name, merged = f"period-mean-{token}", f"bin-merge-{token}"
    # Named for the work alone, so that a climatology and yearly means that are computed together share their sums.
    alone = [(index, *pieces) for index, (pieces, _) in work.items()]
    summed = f"bin-sums-{tokenize(array, alone) if plan.window is None else token}"
    tasks: dict[Any, Any] = {}
    for block, where in _blocks(array.chunks[1:]):
        for index, (pieces, touched) in work.items():
            tasks[summed, index, *block] = (plan.summing(pieces, touched, where), (array.name, index, *block))
        for index, ends in enumerate(pairwise(edges)):
            keys: list[Any] = [(summed, source, *block) for source in sources[index]]
            held = [work[source][1] for source in sources[index]]
            while len(keys) > _FAN_IN:
                merge, all_bins = plan.merging(slice(*ends), where, held[:_FAN_IN])
                key = (merged, len(tasks))
                tasks[key] = (merge, keys[:_FAN_IN])
                keys, held = [*keys[_FAN_IN:], key], [*held[_FAN_IN:], all_bins]
            tasks[name, 0, index, *block] = (plan.finishing(slice(*ends), where, held), keys)
    chunks = ((2,), tuple(np.diff(edges).tolist()), *array.chunks[1:])
    graph = HighLevelGraph.from_collections(name, tasks, [cast(Any, array)])
    return da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), plan.dtype))


def _at_once(array: Array, plan: _Plan) -> Array:
    where = tuple(slice(0, size) for size in array.shape[1:])
    pieces, touched = plan.pieces(np.arange(len(plan.bins.step)), 0)
    sums = plan.summing(pieces, touched, where)(array)
    return plan.finishing(slice(0, len(plan.first) - 1), where, [touched])([sums])


def period_mean(values: xr.Variable, dim: Hashable, bins: Bins, new_dim: str) -> tuple[xr.Variable, xr.Variable]:
    """The mean of each period and its coverage, with `new_dim` in place of `dim`."""
    sizes = dict(values.sizes) | ({} if bins.window is None else dict(bins.window[0, 0].sizes))
    rest = {name: size for name, size in sizes.items() if name != dim}
    array = values.set_dims({dim: sizes[dim], **rest}).data
    window = None
    if bins.window is not None:
        window = bins.window.set_dims({**dict(list(bins.window.sizes.items())[:2]), **rest}).values
    plan = _Plan(bins, window, np.result_type(values.dtype, np.float32))
    run = _at_once if values.chunks is None else _lazily
    both = xr.Variable((f"part_{len(rest)}", new_dim, *rest), run(array, plan))
    if bins.then is not None:
        both = both.chunk({new_dim: tuple(np.bincount(bins.then.bin).tolist())}) if both.chunks else both
        both = period_mean(both, new_dim, bins.then, new_dim)[0]
    order = [new_dim if name == dim else name for name in sizes]
    return both[0].transpose(*order), both[1].transpose(*order)
