"""The mean of each calendar month, safe from gaps.

Steps shorter than a day are first averaged by time of day, and those means are then averaged. So a gap that
takes mostly nights, or mostly noons, does not tilt the result.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.core.dates import month_bounds
from pargrid.core.errors import InputError
from pargrid.datamodel.axis import TimeAxis
from pargrid.solar.ephemeris import DAY, HOUR, to_seconds

_WIDEST_SAMPLING = 3 * HOUR  # Samples further apart than this do not trace the day's curve.


@dataclass(frozen=True)
class Month:
    number: int
    days: float  # its mean length in the years that the record spans
    runs: list[slice]  # its time steps
    slot: Array  # for each of those steps, its time of day
    seconds: Array  # and the time that it stands for
    slot_weights: Array
    spanned: float  # seconds of this month between the record's first and last moments
    whole: float  # seconds in all of its occurrences that the record touches


def _stood_for(axis: TimeAxis) -> Array:
    """Instants, and hours sampled every so often, stand for the time until the next."""
    if axis.scale != "hourly" or len(axis.start) == 1:
        return axis.seconds
    spacing = np.diff(axis.start).min()
    return np.maximum(axis.seconds, spacing) if spacing <= _WIDEST_SAMPLING else axis.seconds


def _time_of_day_slots(axis: TimeAxis, seconds: Array) -> tuple[Array, Array]:
    if axis.scale != "hourly":
        return np.zeros(len(seconds), int), np.ones(1)
    width = max(HOUR, seconds.max())
    count = max(1, round(DAY / width))
    slot = (axis.start % DAY * count // DAY).astype(int)
    covered = seconds[np.unique(axis.start % DAY, return_index=True)[1]].sum()
    if len(np.unique(slot)) < count or not seconds.all():
        raise InputError(
            f"The input covers only {covered / HOUR:g} hours of the 24, so its mean is not the day's. Give whole "
            "days; if only the nights are left out, add them as zeros."
        )
    return slot, np.full(count, 1 / count)


def months_of(axis: TimeAxis) -> list[Month]:
    """Each calendar month that holds the middle of a step."""
    if axis.seconds.max() > 32 * DAY:
        raise InputError("The steps are longer than a month, so they cannot be sorted into months. Give finer data.")
    seconds = _stood_for(axis)
    slot, slot_weights = _time_of_day_slots(axis, seconds)
    own = axis.middle.astype("datetime64[M]")
    calendar = np.arange(own.min(), own.max() + 1)
    edges = to_seconds(month_bounds(calendar))
    spanned = np.diff(edges.clip(axis.start.min(), (axis.start + seconds).max())).ravel()
    months = []
    for index in np.unique(own.astype(int) % 12):
        steps = np.flatnonzero(own.astype(int) % 12 == index)
        runs = [slice(run[0], run[-1] + 1) for run in np.split(steps, np.flatnonzero(np.diff(steps) > 1) + 1)]
        occurs = calendar.astype(int) % 12 == index
        lengths = np.diff(edges[occurs]).ravel()
        facts = slot[steps], seconds[steps], slot_weights, spanned[occurs].sum(), lengths.sum()
        months.append(Month(int(index) + 1, lengths.mean() / DAY, runs, *facts))
    return months


def _slot_sums(values: Array, month: Month, block_info: Any = None) -> Array:
    """(1, 2, slot, ...): the time-weighted sum for each time of day, and the time that had data."""
    steps = slice(*block_info[0]["array-location"][0]) if block_info else slice(None)
    slots, seconds = month.slot[steps], month.seconds[steps]
    sums = np.zeros((1, 2, len(month.slot_weights), *values.shape[1:]))
    for slot in np.unique(slots):
        own, weights = values[slots == slot], seconds[slots == slot]
        known = np.isfinite(own)
        complete = known.all()
        sums[0, 0, slot] = np.einsum("t,t...->...", weights, own if complete else np.where(known, own, 0))
        sums[0, 1, slot] = weights.sum() if complete else np.einsum("t,t...->...", weights, known)
    return sums


def _from_sums(sums: Array, month: Month, min_coverage: float) -> Array:
    """(2, ...): the mean, and its coverage."""
    total, seconds = sums
    weights = month.slot_weights.reshape(-1, *[1] * (total.ndim - 1))
    enough = (seconds > 0) & (seconds >= min_coverage * month.spanned * weights - 1)
    by_slot = np.divide(total, seconds, out=np.full_like(total, np.nan), where=enough)
    return np.stack([(weights * by_slot).sum(axis=0), np.minimum(seconds.sum(axis=0) / month.whole, 1)])


def monthly_mean(
    values: xr.Variable, dim: str, months: list[Month], min_coverage: float
) -> tuple[xr.Variable, xr.Variable]:
    """The mean and the coverage, with `month` in place of `dim`."""
    first = values.transpose(dim, ...)
    results = []
    for month in months:
        own: Any = np.concatenate([first.data[run] for run in month.runs])
        finish = partial(_from_sums, month=month, min_coverage=min_coverage)
        if values.chunks is None:
            results.append(finish(_slot_sums(own, month)[0]))
            continue
        chunks = ((1,) * own.numblocks[0], (2,), (len(month.slot_weights),), *own.chunks[1:])
        meta = np.empty((0,) * len(chunks))
        sums = da.map_blocks(partial(_slot_sums, month=month), own, chunks=chunks, new_axis=[1, 2], meta=meta)
        results.append(
            da.map_blocks(finish, sums.sum(axis=0, split_every=4), drop_axis=1, meta=np.empty((0,) * own.ndim))
        )
    both = np.stack(results, axis=1)
    order = ["month" if name == dim else name for name in values.dims]
    mean, coverage = (xr.Variable(("month", *first.dims[1:]), both[part]).transpose(*order) for part in (0, 1))
    return mean, coverage
