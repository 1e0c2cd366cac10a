"""K_top for a whole dataset. It spans two months, so it is worked out on daily sums, which are small."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.datamodel.axis import TimeAxis, time_coords
from pargrid.estimation.blocks import map_conditions
from pargrid.models.conditions import Conditions
from pargrid.models.envelope import REACH_DAYS, clearest_days, share_of_day


def clearest_days_field(ds: xr.Dataset) -> xr.Variable:
    """Lazy if GHI is. Days are UTC: any 24 hours hold one day's sun, and no seam then runs between cells."""
    dates, day = np.unique(TimeAxis.of(ds).middle.astype("datetime64[D]"), return_inverse=True)
    shares = map_conditions(_shares, ds, {"ghi": ds.variables["ghi"]}, {"light": None, "top": None})
    steps = _cut_between_days(shares["light"], day)
    days = tuple(int(day[last - 1] - day[first] + 1) for first, last in pairwise(np.cumsum([0, *steps])))
    sums = {name: _by_chunk(_sum_each_day, share, steps, days, day, steps) for name, share in shares.items()}

    coords = {name: ds.variables[name] for name in ("lat", "lon")}
    daily = xr.Dataset(coords=coords | time_coords(dates, np.stack([dates, dates + 1], axis=1)))
    level = map_conditions(_level, daily, sums, {"K_top": None}, halo=REACH_DAYS)["K_top"]
    return _by_chunk(_repeat_over_day, level, days, steps, day, steps)


def _shares(block: Conditions) -> dict[str, Array]:
    light, top = share_of_day(block)
    return {"light": light, "top": top}


def _level(days: Conditions) -> dict[str, Array]:
    return {"K_top": clearest_days(days)}


def _cut_between_days(variable: xr.Variable, day: Array) -> tuple[int, ...]:
    """The lengths of its chunks in time, each cut having moved back to the start of its day."""
    starts = np.cumsum([0, *variable.chunksizes.get("time", ())[:-1]])
    return tuple(np.diff([*np.unique(np.searchsorted(day, day[starts])), len(day)]).tolist())


def _sum_each_day(values: Array, day: Array) -> Array:
    whole_days = np.split(values, np.flatnonzero(np.diff(day.ravel())) + 1)
    return np.stack([steps.sum(axis=0, dtype=float) for steps in whole_days]).astype(values.dtype)


def _repeat_over_day(values: Array, day: Array) -> Array:
    return values[day.ravel() - day.min()]


def _by_chunk(
    function: Callable[[Array, Array], Array],
    variable: xr.Variable,
    before: tuple[int, ...],
    after: tuple[int, ...],
    day: Array,
    steps: tuple[int, ...],
) -> xr.Variable:
    """Turn chunks of the lengths `before` into chunks of the lengths `after`, given the day of each of their steps."""
    if len(day) == day[-1] + 1:  # Each step is a day already.
        return variable
    variable = variable.transpose("time", ...)
    if not variable.chunks:
        return xr.Variable(variable.dims, function(variable.data, day))
    data: Any = variable.chunk({"time": before}).data
    labels = xr.Variable("time", day).set_dims(variable.dims).chunk({"time": steps}).data
    meta = np.empty((0,) * data.ndim, data.dtype)
    return xr.Variable(variable.dims, data.map_blocks(function, labels, chunks=(after, *data.chunks[1:]), meta=meta))
