"""How much of each grid cell lies in each region."""

from typing import NamedTuple

import numpy as np
import shapely
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.core.cells import is_regular
from pargrid.regions.mesh import grid_dims, mesh_of
from pargrid.regions.polygons import Regions, rings
from pargrid.regions.sweep import mean_sine, shares_of_cells

_BEYOND = 720  # degrees: one more cell on each side holds whatever lies off the grid


class Overlaps(NamedTuple):
    """The pieces that the grid cuts the regions into."""

    region: Array
    cell: tuple[Array, Array]  # along the grid's two dimensions
    share: Array  # of the region's area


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


def _swept(ds: xr.Dataset, regions: Regions) -> Overlaps:
    mesh = mesh_of(ds, regions.box)
    meridians = np.r_[mesh.lon[0, 0] - _BEYOND, mesh.lon[0], mesh.lon[0, -1] + _BEYOND]
    parallels = np.r_[mesh.lat[0, 0] - _BEYOND, mesh.lat[:, 0], mesh.lat[-1, 0] + _BEYOND]
    found = [shares_of_cells(rings(outline), meridians, parallels) for outline in regions.values()]
    region = np.repeat(np.arange(len(found)), [share.size for *_, share in found])
    row, column, share = map(np.concatenate, zip(*found, strict=True))
    row, column = np.r_[-1, mesh.rows, -1][row], np.r_[-1, mesh.columns, -1][column]
    on_grid = (row >= 0) & (column >= 0)
    return Overlaps(region[on_grid], (row[on_grid], column[on_grid]), share[on_grid])


def _clipped(ds: xr.Dataset, regions: Regions) -> Overlaps:
    """For cells of any shape."""
    box = regions.box
    lon, lat = mesh_of(ds, box).corners()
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
