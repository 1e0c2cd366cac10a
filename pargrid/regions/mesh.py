"""A grid of any kind as a net of cell corners."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.core.cells import cell_edges, is_regular
from pargrid.core.errors import InputError
from pargrid.regions.box import Box

_LEAST_GAP = 0.01  # of a cell. Bounds in single precision miss each other by less.


class Mesh(NamedTuple):
    """A regular grid's mesh runs north and east, whatever its own order, and has empty cells for its gaps."""

    lon: Array  # (row + 1, column + 1)
    lat: Array
    rows: Array  # the grid's index for each row; -1 in a gap
    columns: Array
    regular: bool

    def arrange(self, values: Array) -> Array:
        """From (..., the grid's two dimensions) to (..., row, column)."""
        gap = (self.rows < 0)[:, None] | (self.columns < 0)
        return np.where(gap, np.nan, values[..., self.rows[:, None], self.columns])

    def corners(self) -> tuple[Array, Array]:
        """Longitudes and latitudes, each (row, column, 4), going round each cell."""
        lon, lat = (np.stack([a[:-1, :-1], a[:-1, 1:], a[1:, 1:], a[1:, :-1]], axis=-1) for a in (self.lon, self.lat))
        return lon, lat


def grid_dims(ds: xr.Dataset) -> tuple[Hashable, Hashable]:
    if {"lat", "lon"} <= ds.coords.keys():
        if is_regular(ds):
            return "lat", "lon"
        if ds["lat"].ndim == 2 and min(ds["lat"].shape) > 1:
            return ds["lat"].dims[0], ds["lat"].dims[1]
    raise InputError("The input is stations or a point, which have no area. Give a grid that covers the region.")


def mesh_of(ds: xr.Dataset, near: Box) -> Mesh:
    """With longitude counted as the box counts it."""
    dims = grid_dims(ds)
    if not is_regular(ds):
        lon, lat = ds["lon"].transpose(*dims).values, ds["lat"].values
        lon, lat = _corners_between(lon + near.turns_from(lon)), _corners_between(lat).clip(-90, 90)
        return Mesh(lon, lat, np.arange(ds.sizes[dims[0]]), np.arange(ds.sizes[dims[1]]), regular=False)
    lat_edges, lon_edges = (cell_edges(ds, axis) for axis in ("lat", "lon"))
    if lat_edges is None or lon_edges is None:
        raise InputError(
            "The grid is one cell wide, so its cells' size is unknown. Give a wider grid, or lat_bnds and lon_bnds."
        )
    meridians, columns = _lines(lon_edges + near.turns_from(lon_edges.mean(axis=1))[:, None])
    parallels, rows = _lines(lat_edges)
    lon, lat = np.broadcast_arrays(meridians, parallels[:, None])
    return Mesh(lon, lat, rows, columns, regular=True)


def _lines(edges: Array) -> tuple[Array, Array]:
    """Ascending lines, and the cell between each two."""
    lower, cells = np.unique(edges[:, 0], return_index=True)
    upper = edges[cells, 1]
    gaps = np.flatnonzero(lower[1:] - upper[:-1] > _LEAST_GAP * (upper - lower)[:-1])
    return np.insert(np.r_[lower, upper[-1]], gaps + 1, upper[gaps]), np.insert(cells, gaps + 1, -1)


def _corners_between(centres: Array) -> Array:
    padded = np.pad(centres.astype(float), 1, "reflect", reflect_type="odd")
    return (padded[:-1, :-1] + padded[:-1, 1:] + padded[1:, :-1] + padded[1:, 1:]) / 4
