"""ERA5-Land's totals since 00 UTC. Its files look like ERA5's, and do not name their product."""

import numpy as np
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.core.errors import InputError, keyword, warn
from pargrid.core.keywords import Reading
from pargrid.core.lazy import read_now
from pargrid.datamodel.axis import TimeAxis
from pargrid.datamodel.intervals import is_day_or_more, spacing_of

_HOUR = np.timedelta64(3600, "s")
_LAND_SPACING = 0.1  # degrees
_SAMPLE_STEPS, _SAMPLE_WIDTH = 72, 40
_PACKING_NOISE = 2000.0  # J m-2


def _evidence(totals: xr.DataArray) -> bool | None:
    """True if totals stay up through a night, False if they fall within a day, None if neither is seen."""
    strides = {dim: slice(None, None, -(-size // _SAMPLE_WIDTH)) for dim, size in totals.sizes.items()}
    sample = totals.isel({**strides, "time": slice(_SAMPLE_STEPS)}).transpose("time", ...)
    values = read_now(sample.variable).reshape(sample.sizes["time"], -1)
    stamps = sample["time"].values
    day = (stamps - np.timedelta64(1, "s")).astype("datetime64[D]")
    if ((np.diff(values, axis=0) < -_PACKING_NOISE) & (day[1:] == day[:-1])[:, None]).any():
        return False
    for date in np.unique(day):
        hours, of_day = stamps[day == date], values[day == date]
        if hours[-1] - hours[0] >= 18 * _HOUR and (of_day[-3:] > 1e6).all(axis=0).any():
            return True
    return None


def _spacing(totals: xr.DataArray) -> float | None:
    for axis in ("lon", "lat"):
        if totals[axis].dims == (axis,) and totals.sizes[axis] > 1:
            return float(np.abs(np.diff(totals[axis].values)).min())
    return totals.attrs.get("GRIB_iDirectionIncrementInDegrees")


def is_running_total(totals: xr.DataArray, reading: Reading, *, may_read: bool) -> bool:
    """Whether ECMWF accumulations run on through the day: judged by the values if possible, else the grid."""
    told_days = reading.interval is not None and is_day_or_more(reading.interval)
    if reading.time_label not in (None, "end") or told_days or isinstance(spacing_of(totals["time"].values), str):
        return False
    if (may_read or totals.chunks is None) and (running := _evidence(totals)) is not None:
        why = "the totals never fall within a day" if running else "the values fall within a day"
    elif (spacing := _spacing(totals)) is not None:
        running, why = abs(spacing - _LAND_SPACING) < 1e-3, f"the grid is {spacing:.3g} degrees"
    else:
        running, why = False, "nothing suggests ERA5-Land"
        if totals.sizes["time"] > 1:
            warn(
                "This one cell of ssrd could be ERA5 (hourly totals) or ERA5-Land (running totals), and is "
                f"read as ERA5. Settle it with {keyword('running_total')}."
            )
    reading.note(f"product: {'ERA5-Land running totals' if running else 'ERA5 hourly totals'} ({why})")
    return running


def check_running(totals: xr.DataArray, *, may_read: bool) -> None:
    if (may_read or totals.chunks is None) and _evidence(totals) is False and "J" in str(totals.attrs.get("units")):
        raise InputError(
            f"{totals.name!r} falls within a day, so it is no running total. Leave out {keyword('running_total')}."
        )


def running_bounds(stamps: Array) -> Array:
    """Each total, less the one before, covers one step back from its stamp."""
    since_midnight = (stamps - stamps.astype("datetime64[D]") - 1) % (24 * _HOUR) + 1
    step = np.diff(stamps).min() if stamps.size > 1 else 24 * _HOUR
    return np.stack([stamps - np.minimum(step, since_midnight), stamps], axis=1)


def differenced(ds: xr.Dataset) -> xr.Dataset:
    """GHI for each step alone. A step whose predecessor is not in the input is NaN, unless it opens a day."""
    axis = TimeAxis.of(ds)
    opens_day = xr.Variable("time", axis.start % 86400 == 0)
    follows = xr.Variable("time", np.r_[False, axis.start[1:] == axis.end[:-1]])
    total = ds["ghi"].variable
    before = total.shift(time=1) * xr.Variable("time", np.roll(axis.seconds, 1) / axis.seconds).astype(total.dtype)
    ghi = (total - before.where(follows).where(~opens_day, 0)).clip(min=0)
    ghi.attrs = total.attrs
    return ds.assign(ghi=ghi)
