"""Finding an input's time stamps, however they are stored."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.core.dates import month_bounds
from pargrid.core.errors import InputError
from pargrid.core.keywords import Reading
from pargrid.core.lazy import read_now
from pargrid.datamodel.axis import month_coord
from pargrid.datamodel.calendars import is_cftime, real_stamps_and_bounds

_ANNUAL = 13  # NASA POWER's month number for the mean of the year


def _holds_dates(coordinate: xr.DataArray) -> bool:
    encoded = " since " in str(coordinate.attrs.get("units"))
    return encoded or coordinate.dtype.kind == "M" or (coordinate.dtype == object and is_cftime(coordinate.values))


def _find(ds: xr.Dataset) -> Hashable:
    if "valid_time" in ds.variables and ds["valid_time"].ndim > 1:
        raise InputError(
            "The input has forecast steps for each start time. Stack them along one time dimension, "
            "stamped with valid_time."
        )
    named = [name for name in ("valid_time", "time") if name in ds.variables]
    in_use = {dim for values in ds.data_vars.values() if values.dtype.kind in "fiu" for dim in values.dims}
    dated = [name for name, c in ds.coords.items() if c.ndim == 1 and c.dims[0] in in_use and _holds_dates(c)]
    for name in (*named, *dated):
        if ds[name].ndim == 1:
            return name
    if named and "month" not in ds.dims and ds[named[0]].ndim == 0:
        return named[0]
    if "month" in ds.variables and ds["month"].ndim <= 1:
        return "month"
    raise InputError(
        "The input has no time axis, so the sun cannot be placed. Give it a `time` coordinate of dates, "
        "or a `month` coordinate (1 to 12) if it is a climatology."
    )


def _as_dimension(ds: xr.Dataset, name: Hashable, dim: str) -> xr.Dataset:
    ds = ds.set_coords(name)
    if ds[name].ndim == 0:
        bounds = ds.variables.get(_bounds_name(ds, name))
        ds = ds.expand_dims(name)
        if bounds is not None:
            ds = ds.assign_coords({_bounds_name(ds, name): bounds.set_dims({name: 1, **bounds.sizes})})
    elif ds[name].dims != (name,):
        ds = ds.swap_dims({ds[name].dims[0]: name})
    return ds if name == dim else ds.drop_vars(dim, errors="ignore").rename({name: dim})


def _bounds_name(ds: xr.Dataset, time: Hashable) -> str:
    declared = ds[time].attrs.get("bounds", ds[time].encoding.get("bounds"))
    return next((str(name) for name in (declared, "time_bnds", "time_bounds") if name in ds.variables), "")


def _whole_seconds(times: Array) -> Array:
    """Rounded, since files store times as floats."""
    return (times.astype("datetime64[ms]") + np.timedelta64(500, "ms")).astype("datetime64[s]")


def _as_climatology(ds: xr.Dataset, dim: str, months: Array, reading: Reading) -> xr.Dataset:
    if months.dtype.kind not in "iuf" or not set(months) <= set(range(1, 14)) or len(set(months)) < len(months):
        raise InputError("The months of a climatology must be numbers from 1 (January) to 12, each given once.")
    reading.note("time: a monthly climatology")
    ds = ds.drop_vars([dim, _bounds_name(ds, dim)], errors="ignore").rename_dims(
        {dim: "month"} if dim != "month" else {}
    )
    ds = ds.assign_coords(month=month_coord(months))
    return ds.drop_sel(month=_ANNUAL) if _ANNUAL in months else ds


def find_stamps(ds: xr.Dataset, reading: Reading) -> tuple[xr.Dataset, Array | None]:
    """With a `month` dimension, or a sorted `time` of real dates; and the input's own bounds, if any."""
    name = _find(ds)
    if name == "month":
        ds = _as_dimension(ds, name, "month")
        return _as_climatology(ds, "month", ds["month"].values, reading), None
    ds = _as_dimension(ds, name, "time")
    if ds.sizes["time"] == 0:
        raise InputError("The input has no time steps. Check the period that was selected or downloaded.")
    bounds_name = _bounds_name(ds, "time")
    clock = ds[[bounds_name]] if bounds_name else ds[["time"]]
    if " since " in str(ds["time"].attrs.get("units")):
        clock = _decoded(clock, bounds_name)
    index = clock.indexes["time"]
    stamps = np.asarray(index.tz_convert(None) if isinstance(index, pd.DatetimeIndex) and index.tz else index)
    bounds = read_now(clock.variables[bounds_name].transpose("time", ...)) if bounds_name else None

    if stamps.dtype.kind in "iuf":
        if set(stamps) <= set(range(1, _ANNUAL + 1)) and len(stamps) >= 12:
            return _as_climatology(ds, "time", stamps, reading), None
        ds, stamps, bounds = _from_year_and_month(ds, stamps, reading)
    elif "climatology" in ds["time"].attrs:
        return _as_climatology(ds, "time", np.asarray(index.month), reading), None
    elif is_cftime(stamps):
        reading.note(f"time: the {stamps[0].calendar} calendar, placed on the real one")
        stamps, bounds = real_stamps_and_bounds(stamps, bounds)
    if stamps.dtype.kind != "M" or np.isnat(stamps).any():
        raise InputError("Some time stamps are missing or are not dates. Make `time` datetime64, with no NaT.")
    if bounds is not None and (bounds.dtype.kind != "M" or bounds.shape[1:] != (2,) or np.isnat(bounds).any()):
        raise InputError(f"{bounds_name} must hold a start and an end date for each step. Mend it, or drop it.")

    ds = ds.drop_vars(bounds_name, errors="ignore").assign_coords(time=_whole_seconds(stamps))
    return _sorted(ds, None if bounds is None else _whole_seconds(bounds))


def _decoded(clock: xr.Dataset, bounds_name: str) -> xr.Dataset:
    clock = clock.copy()
    attrs = clock["time"].attrs
    if bounds_name:
        attrs["bounds"] = bounds_name
    in_range = xr.coders.CFDatetimeCoder(time_unit="us")
    try:
        return xr.decode_cf(clock, decode_times=in_range, decode_timedelta=False)
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"The time unit {attrs['units']!r} cannot be turned into dates. Use days or hours since a date."
        ) from error


def _from_year_and_month(ds: xr.Dataset, numbers: Array, reading: Reading) -> tuple[xr.Dataset, Array, Array]:
    year, month = np.divmod(np.nan_to_num(numbers).astype(int), 100)
    if not ((year > 1800) & (year < 2300) & (month >= 1) & (month <= _ANNUAL)).all():
        raise InputError(
            f"time holds plain numbers, such as {numbers[0]:g}. Give it dates, or a `units` attribute "
            "such as 'hours since 2020-01-01'."
        )
    reading.note("time: calendar months written YYYYMM; month 13, the annual mean, is left out")
    real = np.flatnonzero(month != _ANNUAL)
    bounds = month_bounds(((year - 1970) * 12 + month - 1)[real].astype("datetime64[M]"))
    return ds.isel(time=real), bounds[:, 0], bounds


def _sorted(ds: xr.Dataset, bounds: Array | None) -> tuple[xr.Dataset, Array | None]:
    if not ds.indexes["time"].is_unique:
        twice = ds.indexes["time"][ds.indexes["time"].duplicated()][0]
        raise InputError(f"The time {twice} occurs twice. Drop the repeats, or put each place on its own dimension.")
    if ds.indexes["time"].is_monotonic_increasing:
        return ds, bounds
    order = np.argsort(ds["time"].values)
    return ds.isel(time=order), None if bounds is None else bounds[order]
