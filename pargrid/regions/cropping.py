"""Cutting a dataset down to a box."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.core.cells import cell_edges, is_regular
from pargrid.core.errors import InputError
from pargrid.regions.box import Box

RegionLike = Any  # what `load_regions` takes, or a box: four numbers, or "west,south,east,north"


def box_of(region: RegionLike) -> Box:
    if (
        isinstance(region, str)
        and "," in region
        and not Path(region.split("#")[0]).exists()
        and not Path(region).exists()
    ):
        region = region.split(",")
    if not isinstance(region, list | tuple | np.ndarray):
        from pargrid.regions.polygons import box_around  # Shapely is slow to import.

        return box_around(region)
    try:
        west, south, east, north = map(float, region)
        if not (-90 <= south < north <= 90 and -180 <= west <= 360 and -180 <= east <= 360):
            raise ValueError
        if east <= west and west - east < 180:
            raise ValueError
    except ValueError:
        raise InputError(f"{region} is not a box. Give west,south,east,north in degrees, such as 3,6,9,12.") from None
    return Box(west, south, east if east > west else east + 360, north)


def not_covered(box: Box) -> InputError:
    return InputError(f"The input does not cover the region ({box}). Give data for that area, or another region.")


def _as_slice(index: Array) -> Array | slice:
    return slice(index[0], index[-1] + 1) if (np.diff(index) == 1).all() else index


def cropped(ds: xr.Dataset, box: Box) -> xr.Dataset:
    if (cut := crop(ds, box)) is None:
        raise not_covered(box)
    return cut


def crop(ds: xr.Dataset, box: Box) -> xr.Dataset | None:
    """The cells that overlap the box, or the stations inside it. None if there are none."""
    turns = box.turns_from(ds["lon"].values)
    if not is_regular(ds):
        lat, lon = ds["lat"].variable, ds["lon"].variable + turns
        if lat.ndim == 2:  # A rotated grid's cell can overlap the box from outside.
            box = box.widened(
                max(np.abs(np.diff(v.values, axis=n)).max(initial=0) for v in (lat, lon) for n in (0, 1)).clip(max=5)
            )
        inside = (lat >= box.south) & (lat <= box.north) & (lon >= box.west) & (lon <= box.east)
        if not inside.any():
            return None
        kept = {dim: np.flatnonzero(inside.any(set(inside.dims) - {dim})) for dim in inside.dims}
        return ds.isel({dim: slice(i[0], i[-1] + 1) if inside.ndim > 1 else i for dim, i in kept.items()})

    index = {}
    for axis, lowest, highest, shift in (("lat", box.south, box.north, 0), ("lon", box.west, box.east, turns)):
        edges = cell_edges(ds, axis)
        lower, upper = (ds[axis].values[:, None] + [-2e-6, 2e-6] if edges is None else edges).T + shift
        index[axis] = np.flatnonzero((upper > lowest + 1e-6) & (lower < highest - 1e-6))
        if not index[axis].size:
            return None
    if turns[index["lon"]].any():  # The input counts longitude another way round than the box.
        index["lon"] = index["lon"][np.argsort((ds["lon"].values + turns)[index["lon"]])]
        shifted = {
            name: ds[name].variable + xr.Variable("lon", turns) for name in ("lon", "lon_bnds") if name in ds.coords
        }
        ds = ds.assign_coords({name: ds[name].variable.copy(data=v.values) for name, v in shifted.items()})
    return ds.isel({axis: _as_slice(positions) for axis, positions in index.items()})
