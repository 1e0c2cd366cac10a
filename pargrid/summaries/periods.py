"""Long-term means by month, season and year."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import TypeVar, cast

import numpy as np
import xarray as xr

from pargrid.core.errors import InputError, warn
from pargrid.core.variables import MEGA_PER_DAY, attrs_of
from pargrid.datamodel.axis import TimeAxis, month_coord
from pargrid.datamodel.derived import with_bounds
from pargrid.models.terms import MONTHS
from pargrid.summaries.averaging import as_dataset, averaged, like_input
from pargrid.summaries.months import monthly_mean, months_of

Data = TypeVar("Data", xr.Dataset, xr.DataArray)
SEASONS: dict[str, tuple[int, ...]] = {"dry": (11, 12, 1, 2, 3), "wet": (4, 5, 6, 7, 8, 9, 10)}
MOSTLY_COVERED = 0.9


def climatology(
    data: Data, by: str = "month", *, seasons: Mapping[str, Iterable[int]] | None = None, min_coverage: float = 0.5
) -> Data:
    """Long-term means, weighted by interval length. Lazy in, lazy out.

    Parameters
    ----------
    by
        "month" or "season" replaces time by that dimension; "year" gives the one annual mean.
    seasons
        Month numbers by name. By default, dry is November to March and wet is April to October.
    min_coverage
        A month is NaN unless every time of day has data for this share of the month's days in the record.
        A season or year is NaN if any of its months is. `coverage` gives the share of time that had data.

    Ratios are weighted by their denominator if the dataset holds it, and `dli` is added to `ppfd`.
    """
    if by not in ("month", "season", "year"):
        raise InputError(f"Unknown by={by!r}. Use 'month', 'season' or 'year'.")
    if not 0 <= min_coverage <= 1:
        raise InputError(f"min_coverage is {min_coverage}. Give a share from 0 to 1.")
    result = _by_month(as_dataset(data), min_coverage)
    if by != "month":
        groups = {"year": range(1, 13)} if by == "year" else SEASONS if seasons is None else seasons
        result = _by_group(result, {name: list(months) for name, months in groups.items()})
        result = result.squeeze("season", drop=True) if by == "year" else result
    result["coverage"].attrs["long_name"] = "share of the time that had data"
    if "ppfd" in result and "dli" not in result and isinstance(data, xr.Dataset):
        result["dli"] = (result["ppfd"].dims, result["ppfd"].data * MEGA_PER_DAY, attrs_of("dli"))
    return cast(Data, like_input(result, data))


def describe_season(name: str, months: Iterable[int]) -> str:
    """Such as "Dry season (Nov to Mar)"."""
    numbers = list(months)
    names = [MONTHS[month - 1] for month in numbers]
    unbroken = len(numbers) > 2 and (np.diff(numbers) % 12 == 1).all()
    return f"{name[:1].upper()}{name[1:]} season ({f'{names[0]} to {names[-1]}' if unbroken else ', '.join(names)})"


def _by_month(ds: xr.Dataset, min_coverage: float) -> xr.Dataset:
    ds = with_bounds(ds)
    axis = TimeAxis.of(ds)
    months = months_of(axis)
    if thin := [
        MONTHS[m.number - 1] for m in months if m.seconds.sum() < MOSTLY_COVERED * min(m.whole, m.days * 86400)
    ]:
        warn(f"The input holds only part of {', '.join(thin)}, so those means may not be typical: see `coverage`.")
    results = averaged(ds, {axis.dim}, partial(monthly_mean, dim=axis.dim, months=months, min_coverage=min_coverage))
    if not results:
        raise InputError("No variable varies in time. Pass the result of estimate or open_dataset.")
    coords = {name: c for name, c in ds.coords.variables.items() if axis.dim not in c.dims and name != "coverage"}
    coords["month"] = month_coord(np.array([month.number for month in months]))
    coords["days"] = xr.Variable(
        "month", [month.days for month in months], {"long_name": "length of the month in days", "units": "1"}
    )
    attrs = dict(ds.attrs)
    if axis.dim == "time":
        attrs["period"] = axis.period
    elif "coverage" in ds.variables:  # Already a climatology: keep what it knows of its making.
        results["coverage"] = ds.variables["coverage"].to_base_variable().copy(deep=False)
        coords["days"] = ds.variables.get("days", coords["days"])
    return xr.Dataset(results, coords, attrs)


def _by_group(monthly: xr.Dataset, groups: dict[str, list[int]]) -> xr.Dataset:
    for name, months in groups.items() or [("", [])]:
        if not months or not set(months) <= set(range(1, 13)) or len(set(months)) < len(months):
            raise InputError(f"The season {name!r} must list different months from 1 to 12, such as (11, 12, 1).")
    absent = {month for months in groups.values() for month in months} - set(monthly["month"].values)
    if absent:
        names = ", ".join(MONTHS[month - 1] for month in sorted(absent))
        warn(f"The input has no data for {names}, so any mean over those months is NaN.")
    whole_year = monthly.reindex(month=range(1, 13))
    days = whole_year["days"].fillna(30.4).values

    def over_groups(values: xr.Variable) -> xr.Variable:
        means = []
        for months in groups.values():
            index = np.array(months) - 1
            weights = xr.Variable("month", days[index] / days[index].sum())
            means.append((values.isel(month=index) * weights).sum("month", skipna=False))
        order = ["season" if dim == "month" else dim for dim in values.dims]
        return xr.Variable.concat(means, "season").transpose(*order)

    coverage = over_groups(whole_year["coverage"].variable.fillna(0))
    results = averaged(whole_year, {"month"}, lambda values: (over_groups(values), coverage))
    coords = {name: c for name, c in monthly.coords.variables.items() if "month" not in c.dims}
    season = xr.Variable("season", np.array(list(groups), object), {"long_name": "season"})
    return xr.Dataset(results, {**coords, "season": season}, monthly.attrs)
