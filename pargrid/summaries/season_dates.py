"""The first and last day of a season, as people give them, placed in each year."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.core.errors import InputError
from pargrid.core.lazy import read_now
from pargrid.summaries.timeline import Timeline

_FORMS = "Give month-day such as '11-15', a date such as '2023-11-15', or a day of the year."
_LAST_DAY_NUMBER = 731  # A sowing day plus a crop's length runs on into the next year.


def season_edges(start: Any, end: Any, timeline: Timeline) -> tuple[Array, xr.Variable]:
    """The years, and (edge, year, ...): each season's first day and the day after its last, or NaT."""
    first, last = (_labelled(dates, timeline.ds) for dates in (start, end))
    by_year = [dates["year"].values for dates in (first, last) if "year" in dates.dims]
    first, last = xr.broadcast(*xr.align(first, last, join="outer"))
    dated = _dates(first.values)
    if by_year:
        years = first["year"].values
    elif not np.isnat(dated).all():
        years = np.unique(_year_of(dated[~np.isnat(dated)]))
    else:
        years = np.arange(_year_of(timeline.middles[0]) - 1, _year_of(timeline.middles[-1]) + 1)
    if years.dtype.kind not in "iu":
        raise InputError("The dates' `year` must hold whole years, such as 2023.")
    first, last = ((d if by_year else d.expand_dims(year=1)).transpose("year", ...) for d in (first, last))
    year = years.reshape(-1, *[1] * (first.ndim - 1))

    opens = _in_year(first.values, year, after=False)
    if not by_year:
        opens = np.where(np.isnat(dated) | (_year_of(opens) == year), opens, np.datetime64("NaT", "D"))
    if (np.isnat(_dates(first.values)) & ~pd.isna(first.values) & ~np.isnat(_dates(last.values))).any():
        raise InputError("The season's end has a year, and its start has none. Give a year to both, or to neither.")
    year = np.where(np.isnat(opens), year, _year_of(opens))
    closes, later = (_in_year(last.values, year + ahead, after=True) for ahead in (0, 1))
    closes = np.where(closes > opens, closes, later)
    if (backwards := closes <= opens).any():
        raise InputError(f"The season that starts on {opens[backwards][0]} ends before that. Check the dates.")
    return years, xr.Variable(("edge", *first.dims), np.stack([opens, closes]))


def _year_of(dates: Any) -> Any:
    return dates.astype("datetime64[Y]").astype(int) + 1970


def _labelled(dates: Any, ds: xr.Dataset) -> xr.DataArray:
    """With the data's own places, in its order."""
    places = [dim for dim in ds.dims if dim not in ("time", "bnds")]
    if isinstance(dates, Mapping | pd.Series | list | tuple) or (isinstance(dates, np.ndarray) and dates.ndim):
        dates = _along_places(dates, places, ds)
    elif not isinstance(dates, xr.DataArray):
        return xr.DataArray(np.array(dates, object) if not isinstance(dates, np.generic) else dates)
    dates = dates.copy(data=read_now(dates.variable)).reset_coords(drop=True)
    for dim in set(dates.dims) - {"year"}:
        if dim not in places:
            raise InputError(f"The dates vary along {dim!r}, and the data does not. Rename it to one of {places}.")
        if dim in dates.indexes and dim in ds.indexes and dates.indexes[dim].is_unique:
            position = dates.indexes[dim].get_indexer(ds.indexes[dim])
            if (position < 0).any():
                raise InputError(
                    f"There is no date for the {dim} {ds[dim].values[position < 0].tolist()[0]!r}. Give one for each "
                    "(it may be missing); for another grid, use dates.reindex_like(data, method='nearest')."
                )
            dates = dates.isel({dim: position})
        elif dates.sizes[dim] != ds.sizes[dim]:
            raise InputError(f"There are {dates.sizes[dim]} dates along {dim}, not {ds.sizes[dim]}. Give one for each.")
    return dates.drop_vars(set(dates.coords) - {"year"})


def _along_places(dates: Any, places: list[Hashable], ds: xr.Dataset) -> xr.DataArray:
    if len(places) != 1 or (not isinstance(dates, Mapping) and np.ndim(dates) != 1):
        raise InputError(f"A list of dates needs one dimension of sites, and the data has {places}. Use a DataArray.")
    series = pd.Series(dates)
    if isinstance(series.index, pd.RangeIndex):
        return xr.DataArray(series.to_numpy(), dims=places)
    labels = series.index if ds[places[0]].dtype.kind in "iuf" else series.index.map(str)
    return xr.DataArray(series.to_numpy(), {places[0]: labels.to_numpy()}, places)


def _parts(day: Any) -> tuple[int, int, int]:
    """(year, month, day). The year is 0 for any year, and the month too for a day of the year."""
    if isinstance(day, int | float | np.number) and not isinstance(day, bool | np.timedelta64):
        if 1 <= day <= _LAST_DAY_NUMBER:
            return 0, 0, int(day)
    elif written := re.fullmatch(r"(?:(\d{4})-)?(\d\d?)-(\d\d?)(?:[T ].*)?", str(day).strip()):
        year, month, number = (int(part or 0) for part in written.groups())
        if 1 <= month <= 12 and 1 <= number <= pd.Timestamp(year or 2000, month, 1).days_in_month:
            return year, month, number
    raise InputError(f"{day!r} is no day of a season. {_FORMS}")


def _parsed(days: Array) -> Array:
    """The year, month and day of each. The day is 0 where it is missing."""
    codes, distinct = pd.factorize(days.ravel())
    table = np.array([*(_parts(day) for day in pd.Index(distinct).tolist()), (0, 0, 0)])
    return table[codes].T.reshape(3, *days.shape)


def _dates(days: Array) -> Array:
    """Those that have a year of their own, and NaT for the rest."""
    return np.where(_parsed(days)[0] > 0, _in_year(days, 1970, after=False), np.datetime64("NaT", "D"))


def _in_year(days: Array, year: Any, *, after: bool) -> Array:
    """Each day, or the day after it. In a common year, 29 February is the midnight that ends February."""
    own_year, month, day = _parsed(days)
    months = ((np.where(own_year, own_year, year) - 1970) * 12 + (month - 1).clip(0)).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + day - 1 + after
    dates = np.where(month, np.minimum(dates, (months + 1).astype("datetime64[D]")), dates)
    return np.where(day, dates, np.datetime64("NaT", "D"))
