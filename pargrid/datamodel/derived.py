"""Time and place of data that pargrid made, and that the user may have worked on since."""

import xarray as xr

from pargrid.core.errors import InputError
from pargrid.core.keywords import Reading
from pargrid.datamodel.axis import time_coords
from pargrid.datamodel.intervals import bounds_from_stamps, check_bounds, spacing_of
from pargrid.datamodel.place import locate
from pargrid.datamodel.stamps import find_stamps
from pargrid.producers.record import UNKNOWN


def with_bounds(ds: xr.Dataset) -> xr.Dataset:
    """A DataArray cannot carry bounds. For a mean, what a stamp marks matters only at the month's edge."""
    ds, bounds = find_stamps(ds, Reading())
    if "time" not in ds.dims:
        return ds
    stamps = ds["time"].values
    if bounds is None:
        label = "middle" if isinstance(spacing_of(stamps), str) else "start"
        try:
            bounds = bounds_from_stamps(stamps, Reading(time_label=label), UNKNOWN, instants=False)
        except InputError:
            raise InputError(
                "The period of each value is unknown. Pass the whole dataset, with its time_bnds."
            ) from None
    check_bounds(stamps, bounds)
    return ds.assign_coords(time_coords(stamps, bounds))


def with_place(ds: xr.Dataset) -> xr.Dataset:
    """With `lat` and `lon` as coordinates in memory, whatever they were called."""
    return locate(ds, Reading())
