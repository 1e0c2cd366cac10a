"""How much of each grid cell lies in each region."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import shapely
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.core.cells import cell_edges, is_regular
from pargrid.core.errors import InputError
from pargrid.regions.box import Box
from pargrid.regions.polygons import Regions, box_around


class Overlaps(NamedTuple):
    """One entry for each pair of a region and a cell that meet."""

    region: Array
    cell: tuple[Array, Array]  # along the grid's two dimensions
    share: Array  # of the region's area


def grid_dims(ds: xr.Dataset) -> tuple[Hashable, Hashable]:
    if {"lat", "lon"} <= ds.coords.keys():
        if is_regular(ds):
            return "lat", "lon"
        if ds["lat"].ndim == 2 and min(ds["lat"].shape) > 1:
            return ds["lat"].dims[0], ds["lat"].dims[1]
    raise InputError("The input is stations or a point, which have no area. Give a grid that covers the region.")


def cell_corners(ds: xr.Dataset, near: Box) -> tuple[Array, Array]:
    """Longitudes and latitudes, each (row, column, 4), going round each cell."""
    dims = grid_dims(ds)
    if not is_regular(ds):
        lon = ds["lon"].transpose(*dims).values
        return _corners_between(lon + near.turns_from(lon)), _corners_between(ds["lat"].values).clip(-90, 90)
    lat_edges, lon_edges = (cell_edges(ds, axis) for axis in ("lat", "lon"))
    if lat_edges is None or lon_edges is None:
        raise InputError(
            "The grid is one cell wide, so its cells' size is unknown. Give a wider grid, or lat_bnds and lon_bnds."
        )
    lon_edges = lon_edges + near.turns_from(lon_edges.mean(axis=1))[:, None]
    lon, lat = np.broadcast_arrays(lon_edges[None, :, [0, 1, 1, 0]], lat_edges[:, None, [0, 0, 1, 1]])
    return lon, lat


def _corners_between(centres: Array) -> Array:
    padded = np.pad(centres.astype(float), 1, "reflect", reflect_type="odd")
    mesh = (padded[:-1, :-1] + padded[:-1, 1:] + padded[1:, :-1] + padded[1:, 1:]) / 4
    return np.stack([mesh[:-1, :-1], mesh[:-1, 1:], mesh[1:, 1:], mesh[1:, :-1]], axis=-1)


def _area(geometries: Array) -> Array:
    """Proportional to true area: Lambert's cylindrical projection keeps it."""
    straightened = shapely.segmentize(geometries, 0.25)
    return shapely.area(shapely.transform(straightened, lambda xy: np.c_[xy[:, 0], np.sin(np.radians(xy[:, 1]))]))


def overlaps(ds: xr.Dataset, regions: Regions) -> Overlaps:
    box = box_around(regions)
    lon, lat = cell_corners(ds, box)
    near = np.nonzero(
        (lon.max(-1) > box.west)
        & (lon.min(-1) < box.east)
        & (lat.max(-1) > box.south)
        & (lat.min(-1) < box.north)
        & (np.ptp(lon, axis=-1) < 180)
    )
    cells = shapely.polygons(np.stack([lon[near], lat[near]], axis=-1))
    outlines = np.array(list(regions.values()), object)
    shapely.prepare(outlines)
    region, cell = shapely.STRtree(cells).query(outlines, predicate="intersects")
    pieces = cells[cell]
    cut = ~shapely.contains(outlines[region], pieces)
    pieces[cut] = shapely.intersection(pieces[cut], outlines[region[cut]])
    share = _area(pieces) / _area(outlines)[region]
    real = share > 0
    return Overlaps(region[real], (near[0][cell[real]], near[1][cell[real]]), share[real])
