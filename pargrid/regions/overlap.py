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
from pargrid.regions.polygons import Regions, rings
from pargrid.regions.sweep import mean_sine, shares_of_cells


class Overlaps(NamedTuple):
    """The pieces that the grid cuts the regions into."""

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


def edges_near(ds: xr.Dataset, near: Box) -> tuple[Array, Array]:
    """The (cell, 2) edges along lon and along lat of a regular grid, with longitude counted as the box does."""
    lat_edges, lon_edges = (cell_edges(ds, axis) for axis in ("lat", "lon"))
    if lat_edges is None or lon_edges is None:
        raise InputError(
            "The grid is one cell wide, so its cells' size is unknown. Give a wider grid, or lat_bnds and lon_bnds."
        )
    return lon_edges + near.turns_from(lon_edges.mean(axis=1))[:, None], lat_edges


def cell_corners(ds: xr.Dataset, near: Box) -> tuple[Array, Array]:
    """Longitudes and latitudes, each (row, column, 4), going round each cell."""
    dims = grid_dims(ds)
    if not is_regular(ds):
        lon = ds["lon"].transpose(*dims).values
        return _corners_between(lon + near.turns_from(lon)), _corners_between(ds["lat"].values).clip(-90, 90)
    lon_edges, lat_edges = edges_near(ds, near)
    lon, lat = np.broadcast_arrays(lon_edges[None, :, [0, 1, 1, 0]], lat_edges[:, None, [0, 0, 1, 1]])
    return lon, lat


def _corners_between(centres: Array) -> Array:
    padded = np.pad(centres.astype(float), 1, "reflect", reflect_type="odd")
    mesh = (padded[:-1, :-1] + padded[:-1, 1:] + padded[1:, :-1] + padded[1:, 1:]) / 4
    return np.stack([mesh[:-1, :-1], mesh[:-1, 1:], mesh[1:, 1:], mesh[1:, :-1]], axis=-1)


def _area(geometries: Array) -> Array:
    """Proportional to the area on the sphere."""
    parts, geometry = shapely.get_parts(shapely.orient_polygons(geometries), return_index=True)
    borders, part = shapely.get_rings(parts, return_index=True)
    points, ring = shapely.get_coordinates(borders, return_index=True)
    below = np.diff(points[:, 0]) * mean_sine(points[:-1, 1], points[1:, 1]) * (np.diff(ring) == 0)
    return -np.bincount(geometry[part[ring[1:]]], below, len(geometries))


def overlaps(ds: xr.Dataset, regions: Regions) -> Overlaps:
    grid_dims(ds)
    return _swept(ds, regions) if is_regular(ds) else _clipped(ds, regions)


def strips(edges: Array, lowest: float, highest: float) -> tuple[Array, Array]:
    """Ascending lines that reach past both limits, and the cell between each two: -1 in a gap or off the grid."""
    lines = np.unique(np.r_[edges.ravel(), lowest - 1, highest + 1])
    middles, order = (lines[:-1] + lines[1:]) / 2, np.argsort(edges[:, 0])
    cell = order[np.searchsorted(edges[order, 0], middles) - 1]
    return lines, np.where((edges[cell, 0] < middles) & (middles < edges[cell, 1]), cell, -1)


def _swept(ds: xr.Dataset, regions: Regions) -> Overlaps:
    box = regions.box
    lon_edges, lat_edges = edges_near(ds, box)
    meridians, column_of = strips(lon_edges, box.west, box.east)
    parallels, row_of = strips(lat_edges, box.south, box.north)
    found = [shares_of_cells(rings(outline), meridians, parallels) for outline in regions.values()]
    region = np.repeat(np.arange(len(found)), [share.size for *_, share in found])
    row, column, share = map(np.concatenate, zip(*found, strict=True))
    row, column = row_of[row], column_of[column]
    on_grid = (row >= 0) & (column >= 0)
    return Overlaps(region[on_grid], (row[on_grid], column[on_grid]), share[on_grid])


def _clipped(ds: xr.Dataset, regions: Regions) -> Overlaps:
    """For cells of any shape."""
    box = regions.box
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
