"""The attributes and encoding that make a dataset a CF file."""

import datetime
from typing import Any

import numpy as np
import xarray as xr

from pargrid.core.cells import is_regular
from pargrid.core.variables import OUTPUTS
from pargrid.core.version import __version__
from pargrid.datamodel.provenance import FORMAT_KEY, FORMAT_VERSION

# Whole seconds are exact in a double, and CF 1.8 has no 64-bit integers.
_TIME_ENCODING = {"units": "seconds since 1970-01-01 00:00:00", "calendar": "proleptic_gregorian", "dtype": "f8"}


def as_cf(ds: xr.Dataset) -> xr.Dataset:
    """A copy with fresh encoding: packing inherited from an input would change the values."""
    ds = ds.drop_encoding().copy()
    if {"lat", "lon"} <= ds.coords.keys() and ds["lat"].ndim < 2:
        last = [dim for dim in ("time", "lat", "lon", "bnds") if dim in ds.dims]
        ds = ds.transpose(..., *last)  # CF's order: stations and members come before time.
    for axis in ("time", "lat", "lon"):
        if axis in ds.coords:
            _describe_axis(ds, axis)
    ds = ds.reset_coords([name for name in ds.coords if str(name).endswith("_bnds")])
    for name, variable in ds.variables.items():
        if name in ds.coords or str(name).endswith("_bnds"):
            variable.encoding |= {"_FillValue": None} | (_TIME_ENCODING if variable.dtype.kind == "M" else {})
        if str(name).endswith("_bnds"):
            variable.encoding["coordinates"] = None
        elif not variable.attrs.keys() & {"long_name", "standard_name"}:
            variable.attrs["long_name"] = str(name)
        if variable.dtype.kind in "OUT" and name in ds.dims:  # CF keeps 1-D coordinate variables for numbers.
            variable.encoding["dtype"] = "S1"
        if variable.dtype == np.int64 and variable.chunks is None and np.abs(variable.values).max(initial=0) < 2**31:
            variable.encoding["dtype"] = "int32"

    if "time_bnds" in ds:
        instants = bool((ds["time_bnds"][0, 0] == ds["time_bnds"][0, 1]).item())
        for name in (OUTPUTS.keys() - {"out_of_range"}) & ds.data_vars.keys():
            if not OUTPUTS[name].ratio_of or instants:
                ds[name].attrs["cell_methods"] = "time: point" if instants else "time: mean"
    return ds.assign_attrs(_global_attrs(ds))


def _describe_axis(ds: xr.Dataset, axis: str) -> None:
    attrs, bounds = ds[axis].attrs, f"{axis}_bnds"
    attrs.pop("bounds", None)
    if bounds in ds.variables:
        attrs["bounds"] = bounds
        ds[bounds] = ds[bounds].variable.compute()
        if axis != "time" and ds[axis].size > 1 and ds[axis][0] > ds[axis][-1]:  # CF orders them as the axis.
            ds[bounds] = ds[bounds].variable.copy(data=np.sort(ds[bounds].values)[:, ::-1])
    if axis != "time" and {"lat", "lon"} <= ds.coords.keys() and is_regular(ds):
        attrs["axis"] = "Y" if axis == "lat" else "X"
    elif axis != "time" and ds[axis].ndim == 2 and (dim := ds[axis].dims[axis == "lon"]) in ds.coords:
        ds[dim].attrs.setdefault("axis", "Y" if axis == "lat" else "X")


def _global_attrs(ds: xr.Dataset) -> dict[str, Any]:
    now = datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    return {
        "Conventions": "CF-1.8",
        "title": ds.attrs.get("title", "Solar radiation"),
        "history": f"{now} written by pargrid {__version__}\n{ds.attrs.get('history', '')}".strip(),
        "pargrid_version": __version__,
        FORMAT_KEY: np.int32(FORMAT_VERSION),
    }
