"""Time and place of data that pargrid made, and that the user may have worked on since."""

import xarray as xr

from pargrid.core.dates import is_month, spacing_of
from pargrid.core.errors import InputError, warn
from pargrid.core.keywords import Told
from pargrid.datamodel.axis import time_coords
from pargrid.datamodel.intervals import bounds_from_stamps, within_bounds
from pargrid.datamodel.place import locate
from pargrid.datamodel.stamps import find_stamps, model_months, on_real_calendar


def with_bounds(ds: xr.Dataset) -> xr.Dataset:
    """With `time_bnds` that fit the stamps, unless it is a climatology.

    Where nothing is left to go by, a stamp opens its interval: for a mean, that matters only at a period's edge.
    """
    found = find_stamps(ds)
    time = on_real_calendar(found, model_months([found]))
    stamps, bounds = time.stamps, time.bounds
    if stamps is None:
        return time.ds
    if time.question:
        raise InputError(f"{time.question.text} Those keywords go to pargrid.standardize.")
    if time.caution:
        warn(f"{time.caution} Those keywords go to pargrid.standardize.")
    if bounds is None:
        if (step := spacing_of(stamps)) is None:
            raise InputError("The period of each value is unknown. Pass the whole dataset, with its time_bnds.")
        bounds = bounds_from_stamps(stamps, "middle" if is_month(step) else "start", step)
    return time.ds.assign_coords(time_coords(within_bounds(stamps, bounds), bounds))


def with_place(ds: xr.Dataset) -> xr.Dataset:
    """With `lat` and `lon` as coordinates in memory, whatever they were called."""
    ds, where = locate(ds, Told())
    if where:
        raise InputError(f"{where.text} Those keywords go to pargrid.standardize.")
    return ds
