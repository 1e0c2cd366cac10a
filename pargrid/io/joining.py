"""Several inputs as one dataset: years, tiles, points, and one parameter a file."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from pargrid.arrays import Array
from pargrid.datamodel.axis import TimeAxis, time_coords
from pargrid.datamodel.intervals import check_bounds
from pargrid.datamodel.lazy import read_now
from pargrid.datamodel.place import AXIS_ATTRS, is_regular
from pargrid.datamodel.reading import Reading
from pargrid.datamodel.standardize import Part
from pargrid.errors import InputError
from pargrid.io.regrid import onto_grid
from pargrid.variables import VARIABLES

_DECIMALS = 4  # Coordinates that agree this far are the same, whether stored as float32 or float64.
_TOLERANCE = {"atol": 0.05, "rtol": 1e-4}  # Overlaps may differ by packing and rounding.


def join(parts: list[Part], reading: Reading) -> Part:
    if len(parts) == 1:
        return parts[0]
    lit = [part for part in parts if "ghi" in part.ds] or parts
    steps = {(TimeAxis.of(part.ds).dim, TimeAxis.of(part.ds).scale) for part in parts}
    if len(steps) > 1:
        kinds = " and ".join(sorted("climatological" if dim == "month" else scale for dim, scale in steps))
        raise InputError(f"The inputs have different time steps: {kinds}. Run each time step by itself.")
    dim, scale = steps.pop()
    clocks = {part.clock for part in parts}
    if len({part.running_total for part in lit}) > 1 or (
        len(clocks) > 1 and scale == "hourly" and reading.utc_offset is None
    ):
        raise InputError("The inputs are on different clocks or accumulate differently. Run each kind by itself.")

    datasets = _as_stations_if_points([part.ds for part in parts])
    coords = _shared_time(datasets) if dim == "time" else {}
    names = [name for name in VARIABLES if any(name in ds for ds in datasets)]
    lead, *others = (
        _mosaic([ds[name].drop_vars(_extra_coords(ds, dim)) for ds in datasets if name in ds], dim) for name in names
    )
    joined = lead.to_dataset()
    for other in others:
        if not _same_places(lead, other):
            reading.note(f"{other.name}: averaged onto the grid of {lead.name}, by area")
        other = onto_grid(other, lead) if is_regular(lead) and is_regular(other) else _at_places_of(lead, other)
        joined[other.name] = other.reindex({dim: lead[dim]}).variable
    if coords:
        joined = joined.assign_coords(xr.Dataset(coords=coords).sel(time=joined["time"].values).coords)
    sources = dict.fromkeys(ds.attrs["source"] for ds in datasets if "source" in ds.attrs)
    joined.attrs = lit[0].ds.attrs | ({"source": ", ".join(sources)} if sources else {})
    return Part(joined, lit[0].clock, lit[0].running_total)


def _extra_coords(ds: xr.Dataset, dim: str) -> list[Hashable]:
    """Extra coordinates along time, which not every input need have."""
    return [name for name, coord in ds.coords.items() if coord.dims == (dim,) and name != dim]


def _shared_time(datasets: list[xr.Dataset]) -> dict[str, xr.Variable]:
    """Give every input the same stamp for the same interval, in place; return the axis of them all."""
    bounds = [TimeAxis.of(ds).bounds.astype("datetime64[s]") for ds in datasets]
    shared, first, step = np.unique(
        np.concatenate(bounds).astype(np.int64), axis=0, return_index=True, return_inverse=True
    )
    stamps = np.concatenate([ds["time"].values.astype("datetime64[s]") for ds in datasets])[first]
    check_bounds(stamps, shared.astype("datetime64[s]"))
    coords = time_coords(stamps, shared.astype("datetime64[s]"))
    for index, own in enumerate(np.split(step.ravel(), np.cumsum([len(b) for b in bounds])[:-1])):
        datasets[index] = datasets[index].assign_coords(time=coords["time"].values[own])
    return coords


def _rounded(array: xr.Dataset | xr.DataArray, axis: str) -> Array:
    return array[axis].values.astype(float).round(_DECIMALS)


def _footprint(array: xr.Dataset | xr.DataArray) -> tuple[Any, ...]:
    return tuple((array[axis].dims, _rounded(array, axis).tobytes()) for axis in AXIS_ATTRS)


def _same_places(*arrays: xr.Dataset | xr.DataArray) -> bool:
    return len({_footprint(array) for array in arrays}) == 1


def _as_stations_if_points(datasets: list[xr.Dataset]) -> list[xr.Dataset]:
    if _same_places(*datasets) or any(
        ds["lat"].size * ds["lon"].size > 1 or "lat_bnds" in ds.coords for ds in datasets
    ):
        return datasets
    stations = []
    for ds in datasets:
        lat, lon = (_rounded(ds, axis).item() for axis in AXIS_ATTRS)
        name = str(ds["station"].item()) if "station" in ds.coords else f"{lat:g}, {lon:g}"
        point = ds.squeeze({*ds["lat"].dims, *ds["lon"].dims}).drop_vars(["lat", "lon", "station"], errors="ignore")
        place = {axis: ("station", [value], AXIS_ATTRS[axis]) for axis, value in (("lat", lat), ("lon", lon))}
        stations.append(point.expand_dims(station=[name], axis=-1).assign_coords(place))
    return stations


def _mosaic(pieces: list[xr.DataArray], dim: str) -> xr.DataArray:
    """One variable from all its pieces: first through time in each footprint, then across footprints."""
    by_footprint: dict[Any, list[xr.DataArray]] = {}
    for piece in pieces:
        by_footprint.setdefault(_footprint(piece), []).append(piece)
    tiles = [_through_time(group, dim) for group in by_footprint.values()]
    if len(tiles) == 1:
        return tiles[0]
    if all(is_regular(tile) for tile in tiles):
        tiles = _on_one_grid(tiles)
    elif not all("station" in tile.indexes for tile in tiles):
        raise InputError(f"The inputs give {tiles[0].name} on grids that cannot be joined. Run each by itself.")
    elif len({*(names := [str(name) for tile in tiles for name in tile["station"].values])}) == len(names):
        return xr.concat(tiles, "station", join="outer", coords="minimal", compat="override")
    else:
        raise InputError("The inputs hold different sets of the same stations. Put them in one table.")
    whole = tiles[0]
    for tile in tiles[1:]:
        _check_overlap(whole, tile)
        whole = whole.combine_first(tile).assign_attrs(whole.attrs)
    return whole


def _through_time(pieces: list[xr.DataArray], dim: str) -> xr.DataArray:
    first = pieces[0]
    pieces = [
        piece.transpose(*first.dims).assign_coords(lat=first["lat"], lon=first["lon"])
        for piece in sorted(pieces, key=lambda p: p[dim].values[0])
    ]
    runs = pieces[:1]
    for piece in pieces[1:]:
        if piece[dim].values[0] > runs[-1][dim].values[-1]:
            runs.append(piece)
        else:
            _check_overlap(runs[-1], piece)
            runs[-1] = runs[-1].combine_first(piece).assign_attrs(first.attrs)
    return xr.concat(runs, dim, coords="minimal", compat="override", join="override")


def _on_one_grid(tiles: list[xr.DataArray]) -> list[xr.DataArray]:
    tiles = [tile.assign_coords({a: (a, _rounded(tile, a), AXIS_ATTRS[a]) for a in AXIS_ATTRS}) for tile in tiles]
    for axis in AXIS_ATTRS:
        own = [np.abs(np.diff(tile[axis].values)).min() for tile in tiles if tile.sizes[axis] > 1]
        together = np.diff(np.unique(np.concatenate([tile[axis].values for tile in tiles])))
        if own and together.min() < 0.99 * max(own):
            raise InputError(f"The inputs give {tiles[0].name} on different grids. Run each grid by itself.")
    return tiles


def _check_overlap(one: xr.DataArray, other: xr.DataArray) -> None:
    one, other = xr.align(one, other, join="inner")
    gap = abs(one - other) - _TOLERANCE["atol"] - _TOLERANCE["rtol"] * abs(other)
    if one.size and read_now((gap > 0).any().variable):
        worst = read_now(abs(one - other).max().variable)
        raise InputError(
            f"The inputs overlap and disagree: {one.name} differs by up to {worst:.3g} {one.attrs.get('units', '')} at "
            "the same time and place. They may be different versions of the data: leave one out."
        )


def _at_places_of(lead: xr.DataArray, other: xr.DataArray) -> xr.DataArray:
    if _same_places(lead, other):
        return other
    if (
        "station" in lead.indexes
        and "station" in other.indexes
        and set(other["station"].values) <= set(lead["station"].values)
    ):
        return other.reindex(station=lead["station"])
    raise InputError(f"The inputs give {lead.name} and {other.name} at different places. Give both for the same ones.")
