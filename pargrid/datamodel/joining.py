"""Several inputs as one dataset: years, tiles, points, and one parameter a file."""

import dataclasses
from collections.abc import Hashable

import numpy as np
import xarray as xr

from pargrid.core.cells import AXIS_ATTRS, is_regular
from pargrid.core.errors import InputError
from pargrid.core.keywords import Reading
from pargrid.core.variables import VARIABLES
from pargrid.datamodel.axis import TimeAxis, time_coords
from pargrid.datamodel.intervals import check_bounds
from pargrid.datamodel.mosaic import mosaic, rounded, same_places
from pargrid.datamodel.regrid import onto_grid
from pargrid.datamodel.standardize import Part


def join(parts: list[Part], reading: Reading) -> Part:
    if len(parts) == 1:
        return parts[0]
    lit = [part for part in parts if "ghi" in part.ds] or parts
    dim = _check_alike(parts, lit, reading)
    datasets = _as_stations_if_points([part.ds for part in parts])
    if dim == "time":
        datasets, every_step = _on_one_time_axis(datasets)

    names = [name for name in VARIABLES if any(name in ds for ds in datasets)]
    lead, *others = (
        mosaic([ds[name].drop_vars(_extra_coords(ds, dim)) for ds in datasets if name in ds], dim) for name in names
    )
    joined = lead.to_dataset()
    for other in others:
        joined[other.name] = _at_places_of(lead, other, reading).reindex({dim: lead[dim]}).variable
    if dim == "time":
        joined = joined.assign_coords(every_step.sel(time=joined["time"].values).coords)
    sources = dict.fromkeys(ds.attrs["source"] for ds in datasets if "source" in ds.attrs)
    joined.attrs = lit[0].ds.attrs | ({"source": ", ".join(sources)} if sources else {})
    return dataclasses.replace(lit[0], ds=joined)


def _check_alike(parts: list[Part], lit: list[Part], reading: Reading) -> str:
    """Refuse inputs that cannot be one dataset. Returns their time dimension."""
    steps = {(axis.dim, axis.scale) for axis in (TimeAxis.of(part.ds) for part in parts)}
    if len(steps) > 1:
        kinds = " and ".join(sorted("climatological" if dim == "month" else scale for dim, scale in steps))
        raise InputError(f"The inputs have different time steps: {kinds}. Run each time step by itself.")
    dim, scale = steps.pop()
    clocks_matter = scale == "hourly" and reading.utc_offset is None
    for difference, kinds_of_input in (
        ("are on different clocks", {part.clock for part in parts if clocks_matter}),
        ("accumulate differently", {part.running_total for part in lit}),
        ("were made with different PAR models", {part.ds.attrs.get("par_model") for part in parts} - {None}),
        ("were made with different diffuse models", {part.ds.attrs.get("diffuse_model") for part in parts} - {None}),
    ):
        if len(kinds_of_input) > 1:
            raise InputError(f"The inputs {difference}. Open each kind by itself.")
    return dim


def _extra_coords(ds: xr.Dataset, dim: str) -> list[Hashable]:
    """Extra coordinates along time, which not every input need have."""
    return [name for name, coord in ds.coords.items() if coord.dims == (dim,) and name != dim]


def _on_one_time_axis(datasets: list[xr.Dataset]) -> tuple[list[xr.Dataset], xr.Dataset]:
    """The inputs, with the same stamp for the same interval; and the axis of them all."""
    bounds = [TimeAxis.of(ds).bounds.astype("datetime64[s]").astype(np.int64) for ds in datasets]
    shared, first, step = np.unique(np.concatenate(bounds), axis=0, return_index=True, return_inverse=True)
    stamps = np.concatenate([ds["time"].values.astype("datetime64[s]") for ds in datasets])[first]
    check_bounds(stamps, shared.astype("datetime64[s]"))
    axis = xr.Dataset(coords=time_coords(stamps, shared.astype("datetime64[s]")))
    own_stamps = np.split(axis["time"].values[step.ravel()], np.cumsum([len(own) for own in bounds])[:-1])
    return [ds.assign_coords(time=own) for ds, own in zip(datasets, own_stamps, strict=True)], axis


def _as_stations_if_points(datasets: list[xr.Dataset]) -> list[xr.Dataset]:
    if same_places(*datasets) or any(ds["lat"].size * ds["lon"].size > 1 or "lat_bnds" in ds.coords for ds in datasets):
        return datasets
    stations = []
    for ds in datasets:
        lat, lon = (rounded(ds, axis).item() for axis in AXIS_ATTRS)
        name = str(ds["station"].item()) if "station" in ds.coords else f"{lat:g}, {lon:g}"
        point = ds.squeeze({*ds["lat"].dims, *ds["lon"].dims}).drop_vars(["lat", "lon", "station"], errors="ignore")
        place = {axis: ("station", [value], AXIS_ATTRS[axis]) for axis, value in (("lat", lat), ("lon", lon))}
        stations.append(point.expand_dims(station=[name], axis=-1).assign_coords(place))
    return stations


def _at_places_of(lead: xr.DataArray, other: xr.DataArray, reading: Reading) -> xr.DataArray:
    if same_places(lead, other):
        return other
    if is_regular(lead) and is_regular(other):
        reading.note(f"{other.name}: averaged onto the grid of {lead.name}, by area")
        return onto_grid(other, lead)
    if "station" in lead.indexes and "station" in other.indexes and other["station"].isin(lead["station"]).all():
        return other.reindex(station=lead["station"])
    raise InputError(f"The inputs give {lead.name} and {other.name} at different places. Give both for the same ones.")
