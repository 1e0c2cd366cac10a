"""From local clocks to UTC."""

import numpy as np
import xarray as xr

from pargrid.core.dates import LOCAL_SOLAR, UNSTATED, ZONE_KEY, Clock
from pargrid.core.errors import InputError, keyword
from pargrid.core.keywords import Reading
from pargrid.datamodel.axis import TimeAxis, time_coords
from pargrid.producers.record import POWER, Producer

# Within this many hours of Greenwich, a local day and the UTC day of the same date hold the same daylight.
_SAME_DAYLIGHT_HOURS = 4


def clock_of(ds: xr.Dataset, producer: Producer) -> Clock:
    """CF times are UTC, but POWER's default clock is not."""
    if any(getattr(index, "tz", None) for index in ds.indexes.values()):
        return 0.0  # `find_stamps` converts them.
    if ZONE_KEY in ds.attrs:
        return float(ds.attrs[ZONE_KEY])
    stated = str(ds.attrs.get("time_standard", "")).upper()
    if "UTC" in stated:
        return "UTC"
    if "LST" in stated or "LOCAL SOLAR" in stated:
        return LOCAL_SOLAR
    return UNSTATED if producer is POWER or stated else "UTC"


def _shifted(ds: xr.Dataset, hours: float) -> xr.Dataset:
    axis, shift = TimeAxis.of(ds), np.timedelta64(round(hours * 3600), "s")
    bounds, stamps = axis.bounds - shift, ds["time"].values
    # Days and months keep their date as a label, as nearly as their bounds allow.
    stamps = stamps - shift if axis.scale == "hourly" else np.clip(stamps, bounds[:, 0], bounds[:, 1])
    return ds.assign_coords(time_coords(stamps, bounds))


def to_utc(ds: xr.Dataset, clock: Clock, reading: Reading) -> xr.Dataset:
    if "time" not in ds.dims:
        return ds
    if not isinstance(clock, str):
        if reading.utc_offset not in (None, clock):
            raise InputError(f"The stamps carry their own time zone. Leave out {keyword('utc_offset')}.")
        reading.note("clock: the time zone that the stamps carry")
        return _shifted(ds, clock)
    if reading.utc_offset is not None:
        reading.note(f"clock: UTC{reading.utc_offset:+g} (as told)")
        return _shifted(ds, reading.utc_offset)
    sub_daily = TimeAxis.of(ds).scale == "hourly"
    if clock == UNSTATED and sub_daily:
        raise InputError(
            f"The input does not say which clock its hours are on. Pass {keyword('utc_offset', 0)} for UTC, "
            "or the hours east of UTC (Nigerian time is 1; NASA POWER's LST is longitude / 15, rounded)."
        )
    if clock != LOCAL_SOLAR:
        reading.note("clock: UTC" if clock == "UTC" else "clock: not stated, so dates are taken as UTC days")
        return ds

    bands = np.floor(((ds["lon"].values + 180) % 360 - 180) / 15 + 0.5)
    if not sub_daily and abs(np.median(bands)) <= _SAME_DAYLIGHT_HOURS:
        reading.note("clock: LST days, which here hold the same daylight as UTC days")
        return ds
    offsets = np.unique(bands) if sub_daily else [np.round(np.median(bands))]
    reading.note(f"clock: LST, which is {' and '.join(f'UTC{hours:+g}' for hours in offsets)} here")
    if len(offsets) == 1:
        return _shifted(ds, offsets[0])
    return _join_bands(ds, {hours: np.flatnonzero(bands == hours) for hours in offsets})


def _join_bands(ds: xr.Dataset, columns_of: dict[float, np.ndarray]) -> xr.Dataset:
    (dim,) = ds["lon"].dims
    parts = [_shifted(ds.isel({dim: columns}), hours) for hours, columns in columns_of.items()]
    stamps, first = np.unique(np.concatenate([part["time"].values for part in parts]), return_index=True)
    bounds = np.concatenate([part["time_bnds"].values for part in parts])[first]
    parts = [part.drop_vars("time_bnds").reindex(time=stamps) for part in parts]
    joined = xr.concat(parts, dim, data_vars="minimal", coords="minimal", compat="override", join="exact")
    original_order = np.argsort(np.concatenate(list(columns_of.values())))
    return joined.isel({dim: original_order}).assign_coords(time_coords(stamps, bounds))
