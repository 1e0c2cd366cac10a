"""Steps that need their neighbours, and so wait until all the files are joined."""

import numpy as np
import xarray as xr

from pargrid.core.dates import month_bounds
from pargrid.core.errors import InputError
from pargrid.datamodel.axis import TimeAxis, time_coords


def differenced(ds: xr.Dataset) -> xr.Dataset:
    """From totals since midnight to each step alone. A step is NaN without its predecessor, unless it opens a day."""
    axis = TimeAxis.of(ds)
    opens_day = xr.Variable("time", axis.start % 86400 == 0)
    follows = xr.Variable("time", np.r_[False, axis.start[1:] == axis.end[:-1]])
    total = ds["ghi"].variable
    earlier = total.shift(time=1) if len(follows) > 1 else total  # Dask cannot shift a lone step.
    before = earlier * xr.Variable("time", np.roll(axis.seconds, 1) / axis.seconds).astype(total.dtype)
    ghi = (total - before.where(follows).where(~opens_day, 0)).clip(min=0)
    ghi.attrs = total.attrs
    return ds.assign(ghi=ghi)


def as_monthly_means(ds: xr.Dataset) -> xr.Dataset:
    """From each month's mean day, hour by hour."""
    months, counts = np.unique(ds["time"].values.astype("datetime64[M]"), return_counts=True)
    if (counts != 24).any():
        raise InputError(
            f"These are monthly means by hour of day, but {months[counts != 24][0]} has only "
            f"{counts[counts != 24][0]} of the 24 hours, so its mean is unknown. "
            "Download all 24, or the plain monthly means."
        )
    means = {
        name: array.variable.coarsen({"time": 24}, np.mean, keep_attrs=True)
        for name, array in ds.data_vars.items()
        if "time" in array.dims
    }
    bounds = month_bounds(months)
    return ds.drop_dims("time").assign(means).assign_coords(time_coords(bounds[:, 0], bounds))
