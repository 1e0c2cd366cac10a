"""Finding latitude and longitude."""

import shlex
from collections.abc import Hashable

import numpy as np
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.core.cells import AXIS_ATTRS, AXIS_NAMES, PLACEHOLDER_KEY
from pargrid.core.errors import InputError, keyword
from pargrid.core.keywords import Told
from pargrid.core.lazy import read_now
from pargrid.core.questions import Question

_LIMITS = {"lat": (-90, 90), "lon": (-360, 360)}


def _find(ds: xr.Dataset, axis: str) -> Hashable | None:
    wanted = AXIS_ATTRS[axis]
    bounds = {variable.attrs.get("bounds") for variable in ds.variables.values()}
    tests = (
        lambda name, attrs: name == axis,
        lambda name, attrs: attrs.get("standard_name") == wanted["standard_name"],
        lambda name, attrs: str(attrs.get("units")).replace("degree_", "degrees_") == wanted["units"],
        lambda name, attrs: str(name).lower() in AXIS_NAMES[axis],
    )
    for test in tests:
        for name, variable in ds.variables.items():
            if name not in bounds and test(name, variable.attrs):
                return name
    return None


def check_degrees(axis: str, values: Array) -> None:
    if values.dtype.kind not in "fiu":
        raise InputError(f"{axis} does not hold numbers. Give decimal degrees, such as 9.0.")
    lowest, highest = _LIMITS[axis]
    wrong = (values < lowest) | (values > highest)
    if wrong.any():
        raise InputError(
            f"{axis} holds {values[wrong].flat[0]:g}, outside {lowest} to {highest}. Give decimal degrees, "
            "and check that lat and lon are not swapped or projected."
        )


def _ask_for(ds: xr.Dataset, absent: list[str]) -> Question:
    examples = " and ".join(keyword(axis, {"lat": 9.0, "lon": 7.5}[axis]) for axis in absent)
    stations = [f"{name}=" for name in ds["station"].values] if ds.sizes.get("station", 1) > 1 else [""]
    each = ", for each station by name" * (len(stations) > 1)
    text = (
        f"The input does not say where it is: it has no {AXIS_ATTRS[absent[0]]['long_name']}. "
        f"Pass {examples} with the place's own degrees{each}."
    )
    blanks = (f"--{axis} {shlex.quote(name) if name else ''}<DEGREES>" for name in stations for axis in absent)
    return Question("lat", text, " ".join(blanks))


def locate(ds: xr.Dataset, told: Told) -> tuple[xr.Dataset, Question | None]:
    """With `lat` and `lon` as coordinates in memory, whatever they were called; or else what to ask."""
    absent = []
    for axis in AXIS_ATTRS:
        name, given = _find(ds, axis), getattr(told, axis)
        if name is not None and name != axis:
            ds = ds.rename({name: axis})
        if given is not None:
            ds = _with_given(ds, axis, given)
        elif name is None:
            absent.append(axis)
            continue
        coordinate = ds.variables[axis]
        values = read_now(coordinate)
        check_degrees(axis, values)
        bounds = coordinate.attrs.get("bounds", coordinate.encoding.get("bounds", f"{axis}_bnds"))
        if bounds in ds.variables and coordinate.dims == (axis,) and ds[bounds].shape == (values.size, 2):
            edges = read_now(ds.variables[bounds])
            ds = ds.drop_vars(bounds).assign_coords({f"{axis}_bnds": ((axis, "bnds"), edges)})
        values = values if values.dtype.kind == "f" else values.astype(float)
        kept = {key: text for key, text in coordinate.attrs.items() if key == PLACEHOLDER_KEY and given is None}
        ds = ds.assign_coords({axis: (coordinate.dims, values, AXIS_ATTRS[axis] | kept)})
    return ds, _ask_for(ds, absent) if absent else None


def _with_given(ds: xr.Dataset, axis: str, given: object) -> xr.Dataset:
    if isinstance(given, xr.DataArray):
        return ds.assign_coords({axis: given})
    if isinstance(given, dict):
        known = [str(name) for name in ds["station"].values] if "station" in ds.dims else []
        if unknown := [name for name in given if name not in known]:
            raise InputError(f"The input has no station {unknown[0]!r}. Its stations: {', '.join(known) or 'none'}.")
        return ds.sel(station=list(given)).assign_coords({axis: ("station", list(given.values()))})
    values = np.asarray(given)
    if axis in ds.variables and ds[axis].size == values.size:
        return ds.assign_coords({axis: (ds[axis].dims, values.reshape(ds[axis].shape))})
    if axis not in ds.variables and values.ndim == 0 and ds.sizes.get("station", 1) == 1 and axis not in ds.dims:
        return ds.assign_coords({axis: values})
    for dim in (axis, "station"):
        if values.shape == (ds.sizes.get(dim),):
            return ds.assign_coords({axis: (dim, values)})
    raise InputError(
        f"The input covers several places, so {axis}={given!r} cannot stand for it. For stations, give each "
        f"its own, as in {axis}={{'Abuja': 9.07}} (--{axis} Abuja=9.07); to cut a grid, use {keyword('region')}."
    )
