"""The layout, attributes and encoding that make a dataset a CF file, and one that CDO opens."""

import datetime
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from pargrid.core.variables import OUTPUTS
from pargrid.core.version import __version__
from pargrid.datamodel.provenance import FORMAT_KEY, FORMAT_VERSION
from pargrid.readers.own_files import COUNTED_STEPS, IGNORED_BY_CDO, as_before_writing
from pargrid.writers.placing import place_dims, placed
from pargrid.writers.rounding import rounded

# Whole seconds are exact in a double, and CF 1.8 has no 64-bit integers.
_TIME_ENCODING = {"units": "seconds since 1970-01-01 00:00:00", "calendar": "proleptic_gregorian", "dtype": "f8"}
_AXES = ("time", "lat", "lon")


def as_cf(ds: xr.Dataset, digits: int | None = None) -> xr.Dataset:
    """A copy with fresh encoding: packing inherited from an input would change the values.

    Only axes stay coordinates. The others are named as such in attributes, as the file will have them.
    """
    ds = as_before_writing(ds.drop_encoding().copy())
    ds = placed(_time_first(rounded(ds, digits) if digits else ds))
    for axis in _AXES:
        if axis in ds.coords:
            _attach_bounds(ds, axis)
    ds = ds.reset_coords([name for name in ds.coords if _is_bounds(name)])
    for name, variable in ds.variables.items():
        if name in ds.coords or _is_bounds(name):
            variable.encoding |= {"_FillValue": None} | (_TIME_ENCODING if variable.dtype.kind == "M" else {})
        if not (_is_bounds(name) or variable.attrs.keys() & {"long_name", "standard_name"}):
            variable.attrs["long_name"] = str(name)
        if variable.dtype.kind in "OUT" and name in ds.dims:  # CF keeps 1-D coordinate variables for numbers.
            variable.encoding["dtype"] = "S1"
        if variable.dtype == np.int64 and variable.chunks is None and np.abs(variable.values).max(initial=0) < 2**31:
            variable.encoding["dtype"] = "int32"

    if "time_bnds" in ds:
        start, end = ds["time_bnds"].values.flat[:2]
        for name in (OUTPUTS.keys() - {"out_of_range"}) & ds.data_vars.keys():
            if not OUTPUTS[name].ratio_of or start == end:
                ds[name].attrs["cell_methods"] = "time: point" if start == end else "time: mean"
    return _with_coordinates_named(ds).assign_attrs(_global_attrs(ds))


def _is_bounds(name: Hashable) -> bool:
    return str(name).endswith("_bnds")


def _time_first(ds: xr.Dataset) -> xr.Dataset:
    """CDO needs time, or the months or years that stand for it, before all else; GDAL needs the grid last."""
    steps = [dim for dim in ("time", *COUNTED_STEPS) if dim in ds.dims][:1]
    if steps and steps != ["time"] and ds[steps[0]].dtype.kind in "iu":
        ds[steps[0]].attrs["units"] = steps[0]
    last = [dim for dim in place_dims(ds) if dim not in steps]
    return ds.transpose(*steps, ..., *last, "bnds", missing_dims="ignore")


def _attach_bounds(ds: xr.Dataset, axis: str) -> None:
    attrs, bounds = ds[axis].attrs, f"{axis}_bnds"
    attrs.pop("bounds", None)
    if bounds in ds.variables:
        attrs["bounds"] = bounds
        ds[bounds] = ds[bounds].variable.compute()
        if axis != "time" and ds[axis].size > 1 and ds[axis][0] > ds[axis][-1]:  # CF orders them as the axis.
            ds[bounds] = ds[bounds].variable.copy(data=np.sort(ds[bounds].values)[:, ::-1])


def _with_coordinates_named(ds: xr.Dataset) -> xr.Dataset:
    """Each variable names its time and place. CDO would warn of other coordinates, so the file itself names those."""
    unused, off_axis = {str(name) for name in ds.coords if name not in ds.dims}, ds.coords.keys() - ds.dims
    for name, array in ds.data_vars.items():
        if not _is_bounds(name) and (own := [axis for axis in _AXES if axis in off_axis and axis in array.coords]):
            array.attrs["coordinates"] = " ".join(own)
            unused -= set(own)
    for name, coordinate in ds.coords.items():
        is_label = coordinate.dtype.kind in "OUT"
        if is_label or (name in unused and coordinate.ndim):
            coordinate.attrs |= IGNORED_BY_CDO
    return ds.reset_coords().assign_attrs({"coordinates": " ".join(sorted(unused))} if unused else {})


def _global_attrs(ds: xr.Dataset) -> dict[str, Any]:
    now = datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    return {
        "Conventions": "CF-1.8",
        "title": ds.attrs.get("title", "Solar radiation"),
        "history": f"{now} written by pargrid {__version__}\n{ds.attrs.get('history', '')}".strip(),
        "pargrid_version": __version__,
        FORMAT_KEY: np.int32(FORMAT_VERSION),
    }
