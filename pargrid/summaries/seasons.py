"""The light received between two dates."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.core.dates import REFERENCE_YEAR
from pargrid.core.errors import InputError, warn
from pargrid.core.units import conversion
from pargrid.core.variables import SURFACE_FLUXES, VARIABLES
from pargrid.datamodel.axis import time_coords
from pargrid.solar.ephemeris import DAY, to_seconds
from pargrid.summaries.averaging import FLAGGED_SHARE, Data, like_input
from pargrid.summaries.bins import WIDEST_SAMPLING, bins_of, part_of_the_day
from pargrid.summaries.resampling import warn_if_cut
from pargrid.summaries.season_dates import season_edges
from pargrid.summaries.timeline import Timeline, with_dli

# A variable whose unit converts to that of the first is totalled: the total's unit, and its size for each second.
_TOTALS = {"ghi": ("MJ m-2", 1e-6), "ppfd": ("mol m-2", 1e-6)}
_SUNSHINE = ("h", 1 / DAY)


def season_total(
    data: Data, start: Any, end: Any, *, utc_offset: float | None = None, min_coverage: float = 1.0
) -> Data:
    """The light received from one day to another, both included, in each year. Lazy in, lazy out.

    Parameters
    ----------
    data
        The result of `estimate`, `open_dataset` or another summary, or one of its variables.
    start, end
        Month and day, such as "11-15", or a day of the year: every year. An end before the start is in the next
        year. Or a date, such as "2023-11-15": that year alone. Dates may differ from place to place: give a
        DataArray along any of the data's dimensions and `year`, or for sites a mapping, a Series or a list.
        A missing date gives NaN.
    utc_offset
        As in `resample`: count days on the clock that is this many hours ahead of UTC.
    min_coverage
        By default a season with any gap is NaN. With such as 0.95, every time of day needs data on that share of
        the days, and the gaps count as the season's mean for their time of day.

    Returns
    -------
    Totals along the dimension `year`, which is that of the season's start: energy in MJ m-2, photons (`ppfd` and
    `dli` alike) in mol m-2, and sunshine in hours. Ratios are ratios of totals, and temperature and humidity are
    means. `days` is the season's length, and `coverage` the share of it that had data. A monthly climatology
    gives the one typical season, with no `year`. Error bars are left out, with a warning.

    Examples
    --------
    >>> pargrid.season_total(out, "11-15", "02-14")["ppfd"]
    >>> pargrid.season_total(farms, {"Jos": "05-10", "Kano": "06-20"}, "09-30")
    """
    timeline = Timeline.of(data, utc_offset)
    typical = timeline.axis.dim == "month"
    timeline = _as_two_years(timeline) if typical else timeline
    years, edges = season_edges(start, end, timeline)
    if typical and REFERENCE_YEAR not in years:
        raise InputError("The input is a climatology, which has no years. Give month and day alone, such as '11-15'.")
    steps, times = timeline.steps(), to_seconds(edges.values)
    times[:, np.isnan(times).any(axis=0)] = np.nan
    if np.isnan(times).all():
        raise InputError("All the season's dates are missing. Give month and day, such as '11-15'.")
    kept = years == REFERENCE_YEAR if typical else _worth_giving(years, times, steps, timeline, min_coverage)
    years, times = years[kept], times[:, kept]
    _warn_of_doubts(timeline, steps, times)

    bins, window = bins_of(steps, _spans(times, steps), min_coverage), xr.Variable(edges.dims, times)
    if window.ndim > 2 or np.isnan(times).any():
        bins = replace(bins, window=window.fillna(0))
    seconds = window[1] - window[0]
    totals = _totals(with_dli(timeline.means(bins, "year")), seconds).assign_coords(
        year=("year", years, {"long_name": "year in which the season starts"}),
        days=(seconds.dims, seconds.values / DAY, {"long_name": "length of the season in days", "units": "1"}),
    )
    return like_input(totals.squeeze("year", drop=True) if typical else totals, data)


def _as_two_years(climatology: Timeline) -> Timeline:
    """So that a season can cross the New Year. Neither year is a leap year."""
    bounds = climatology.axis.bounds
    bounds = np.concatenate([bounds, bounds + np.timedelta64(365, "D")])
    ds = climatology.ds.isel(month=np.tile(np.arange(len(bounds) // 2), 2)).drop_vars("month").rename(month="time")
    return Timeline.of(ds.assign_coords(time_coords(bounds[:, 0], bounds)))


def _worth_giving(years: Array, window: Array, steps: Array, timeline: Timeline, min_coverage: float) -> Array:
    """The record's own years, and an earlier one only if enough of its season lies in the record."""
    inside = np.diff(window.clip(steps.min(), steps.max()), axis=0) / np.diff(window, axis=0)
    enough = ((inside > 0) & (inside >= min_coverage)).reshape(len(years), -1).any(axis=1)
    own = years >= timeline.middles[0].astype("datetime64[Y]").astype(int) + 1970
    return own | enough if own.any() else ~own


def _spans(window: Array, steps: Array) -> Array:
    """For each year, from the earliest start to the latest end. Any day will do for a year with no dates."""
    starts, ends = window.reshape(2, window.shape[1], -1)
    spans = np.stack([np.fmin.reduce(starts, axis=1), np.fmax.reduce(ends, axis=1)], axis=1)
    return np.where(np.isnan(spans), steps[0, 0] + np.array([0, DAY]), spans)


def _warn_of_doubts(timeline: Timeline, steps: Array, window: Array) -> None:
    if not ((window[0] < steps.max()) & (window[1] > steps.min())).any():
        warn(f"The season lies outside the record ({timeline.axis.period}), so every total is NaN.")
    if problem := part_of_the_day(steps):
        warn(problem)
    if timeline.axis.seconds.max() > WIDEST_SAMPLING:
        warn_if_cut(steps[:, 0], steps[:, 1], window)


def _total_unit(name: Any, units: str) -> tuple[str, float] | None:
    if name == "sunshine" and units == VARIABLES[name].units:
        return _SUNSHINE
    for like, (total, size) in _TOTALS.items():
        if (found := conversion(units, like)) and not found.total_over:
            return total, size * found.factor
    return None


def _totals(means: xr.Dataset, seconds: xr.Variable) -> xr.Dataset:
    results, unknown = {}, []
    for name, array in means.data_vars.items():
        mean, described = array.variable, array.attrs.get("long_name", name)
        if unit := _total_unit(name, str(mean.attrs.get("units", ""))):
            total = mean * (seconds * unit[1]).astype(mean.dtype)
            attrs = mean.attrs | {"long_name": f"{described}, total of the season", "units": unit[0]}
            attrs.pop("standard_name", None)
            results[name] = xr.Variable(total.dims, total.data, attrs)
        elif name in (FLAGGED_SHARE, "coverage"):
            results[name] = mean
        elif name in VARIABLES.keys() - {*SURFACE_FLUXES, "extraterrestrial"}:
            results[name] = xr.Variable(
                mean.dims, mean.data, mean.attrs | {"long_name": f"{described}, mean of the season"}
            )
        else:
            unknown.append(str(name))
    if unknown:
        message = (
            f"There is no total of {', '.join(unknown)}, for want of a unit such as 'W m-2' or 'umol m-2 s-1'. "
            "Set its `units` attribute, or pass the data through standardize."
        )
        if len(results) == 1:
            raise InputError(message)
        warn(message)
    return xr.Dataset(results, means.coords, means.attrs)
