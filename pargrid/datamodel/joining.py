"""Several inputs as one dataset: years, tiles, points, and one parameter a file."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from pargrid.core.cells import AXIS_ATTRS, is_regular
from pargrid.core.errors import InputError
from pargrid.core.variables import VARIABLES
from pargrid.datamodel.axis import TimeAxis, time_coords
from pargrid.datamodel.intervals import within_bounds
from pargrid.datamodel.mosaic import mosaic, rounded, same_places
from pargrid.datamodel.regrid import onto_grid


def join(datasets: list[xr.Dataset]) -> tuple[xr.Dataset, list[str]]:
    """The whole, with the first one's attributes; and a note on each variable that had to be regridded."""
    if len(datasets) == 1:
        return datasets[0], []
    dim = TimeAxis.of(datasets[0]).dim
    datasets = _as_stations_if_points(datasets)
    if dim == "time":
        datasets, every_step = _on_one_time_axis(datasets)

    names = [name for name in VARIABLES if any(name in ds for ds in datasets)]
    lead, *others = (
        mosaic([ds[name].drop_vars(_extra_coords(ds, dim)) for ds in datasets if name in ds], dim) for name in names
    )
    joined = lead.to_dataset()
    for other in others:
        joined[other.name] = _at_places_of(lead, other).reindex({dim: lead[dim]}).variable
    if dim == "time":
        kept = every_step.sel(time=joined["time"].values)
        joined = joined.assign_coords(time_coords(kept["time"].values, kept["time_bnds"].values))
    sources = dict.fromkeys(ds.attrs["source"] for ds in datasets if "source" in ds.attrs)
    joined.attrs = datasets[0].attrs | ({"source": ", ".join(sources)} if sources else {})
    regridded = [other.name for other in others if is_regular(lead) and not same_places(lead, other)]
    return joined, [f"{name}: averaged onto the grid of {lead.name}, by area" for name in regridded]


def _extra_coords(ds: xr.Dataset, dim: str) -> list[Hashable]:
    """Extra coordinates along time, which not every input need have."""
    return [name for name, coord in ds.coords.items() if coord.dims == (dim,) and name != dim]


def _on_one_time_axis(datasets: list[xr.Dataset]) -> tuple[list[xr.Dataset], xr.Dataset]:
    """The inputs, with the same stamp for the same interval; and the axis of them all."""
    bounds = [TimeAxis.of(ds).bounds.astype("datetime64[s]").astype(np.int64) for ds in datasets]
    shared, first, step = np.unique(np.concatenate(bounds), axis=0, return_index=True, return_inverse=True)
    stamps = np.concatenate([ds["time"].values.astype("datetime64[s]") for ds in datasets])[first]
    within_bounds(stamps, shared.astype("datetime64[s]"))
    axis = xr.Dataset(coords=time_coords(stamps, shared.astype("datetime64[s]")))
    own_stamps = np.split(axis["time"].values[step.ravel()], np.cumsum([len(own) for own in bounds])[:-1])
    return [ds.assign_coords(time=own) for ds, own in zip(datasets, own_stamps, strict=True)], axis


def _as_stations_if_points(datasets: list[xr.Dataset]) -> list[xr.Dataset]:
    if same_places(*datasets) or any(ds["lat"].size * ds["lon"].size > 1 or "lat_bnds" in ds.coords for ds in datasets):
        return datasets
    stations = []
    attrs = {axis: {key: text for ds in datasets for key, text in ds[axis].attrs.items()} for axis in AXIS_ATTRS}
    for ds in datasets:
        lat, lon = (rounded(ds, axis).item() for axis in AXIS_ATTRS)
        name = str(ds["station"].item()) if "station" in ds.coords else f"{lat:g}, {lon:g}"
        point = ds.squeeze({*ds["lat"].dims, *ds["lon"].dims}).drop_vars(["lat", "lon", "station"], errors="ignore")
        place = {axis: ("station", [value], attrs[axis]) for axis, value in (("lat", lat), ("lon", lon))}
        stations.append(point.expand_dims(station=[name], axis=-1).assign_coords(place))
    return stations


def _at_places_of(lead: xr.DataArray, other: xr.DataArray) -> xr.DataArray:
    if same_places(lead, other):
        return other
    if is_regular(lead) and is_regular(other):
        return onto_grid(other, lead)
    if "station" in lead.indexes and "station" in other.indexes and other["station"].isin(lead["station"]).all():
        return other.reindex(station=lead["station"])
    raise InputError(f"The inputs give {lead.name} and {other.name} at different places. Give both for the same ones.")
