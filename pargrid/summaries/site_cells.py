"""Which cells of a grid, or which stations, stand for some points."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.core.cells import cell_edges, is_regular

SAME_PLACE = 0.01  # Degrees, or about 1 km: how near a site must be to a place that has no known extent.
_ROUNDING = 2e-5  # Degrees. Coordinates in float32 are no more exact.
_CORNERS = np.array([[0, 0, 1, 1], [0, 1, 0, 1]])  # The cell itself, then its neighbours towards the point.


class Cells(NamedTuple):
    position: dict[Hashable, Array]  # by dimension, (site, corner); the first corner is the cell that holds the site
    weight: Array  # (site, corner), for linear interpolation
    inside: Array

    @property
    def on_grid(self) -> bool:
        """Stations have no neighbours."""
        return self.weight.shape[1] > 1

    def without_neighbours(self) -> "Cells":
        index = {dim: corners[:, :1] for dim, corners in self.position.items()}
        return Cells(index, np.ones((len(self.inside), 1)), self.inside)


class _Along(NamedTuple):
    """Where the points are along one dimension."""

    cell: Array
    neighbour: Array  # on the point's side; the cell itself if it has none there
    share: Array  # of the way from the cell's centre to the neighbour's
    inside: Array


def cells_of(ds: xr.Dataset, lat: Array, lon: Array) -> Cells:
    if is_regular(ds):
        return _with_corners({"lat": _along_axis(ds, "lat", lat), "lon": _along_axis(ds, "lon", lon)})
    lats, lons = (axis.variable for axis in xr.broadcast(ds["lat"], ds["lon"]))
    nearest, distance = _nearest(lats.values, lons.values, lat, lon)
    if lats.ndim == 2 and min(lats.shape) > 1:
        return _with_corners(
            dict(zip(lats.dims, _along_mesh(lats.values, lons.values, lat, lon, nearest), strict=True))
        )
    index = {dim: position[:, None] for dim, position in zip(lats.dims, nearest, strict=True)}
    return Cells(index, np.ones((len(lat), 1)), distance <= SAME_PLACE)


def _with_corners(along: dict[Hashable, _Along]) -> Cells:
    index, weight, inside = {}, np.ones(1), np.ones(1, bool)
    for (dim, at), beside in zip(along.items(), _CORNERS, strict=True):
        index[dim] = np.where(beside, at.neighbour[:, None], at.cell[:, None])
        weight = weight * np.where(beside, at.share[:, None], 1 - at.share[:, None])
        inside = inside & at.inside
    return Cells(index, weight, inside)


def _short_way(degrees: Array) -> Array:
    return (degrees + 180) % 360 - 180


def _along_axis(ds: xr.Dataset, axis: str, points: Array) -> _Along:
    """Angles are taken round the circle, so either count of longitude works. An edge belongs to the cell above."""
    centres, edges = ds[axis].values.astype(float), cell_edges(ds, axis)
    lower, upper = (centres[:, None] + [-SAME_PLACE, SAME_PLACE] if edges is None else edges).T - _ROUNDING
    order = np.argsort(lower % 360)
    rank = np.searchsorted(lower[order] % 360, points % 360, "right") - 1
    cell = order[rank]
    inside = (points - lower[cell]) % 360 <= (upper - lower)[cell] + 2 * _ROUNDING
    ahead = _short_way(points - centres[cell])
    neighbour = order[(rank + np.where(ahead > 0, 1, -1)) % len(order)]
    gap = _short_way(np.where(ahead > 0, lower[neighbour] - upper[cell], lower[cell] - upper[neighbour]))
    touching = (np.abs(gap) < 0.1 * (upper - lower)[cell]) & (neighbour != cell) & (np.abs(ahead) > _ROUNDING)
    share = np.divide(ahead, _short_way(centres[neighbour] - centres[cell]), np.zeros(len(points)), where=touching)
    return _Along(cell, np.where(touching, neighbour, cell), share, inside)


def _directions(lat: Array, lon: Array) -> Array:
    lat, lon = (np.radians(np.ravel(degrees).astype(float)) for degrees in (lat, lon))
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1)


def _nearest(lats: Array, lons: Array, lat: Array, lon: Array) -> tuple[tuple[Array, ...], Array]:
    """The index of the nearest centre, and about how many degrees away it is."""
    from scipy.spatial import KDTree  # Slow to import.

    chord, flat = KDTree(np.nan_to_num(_directions(lats, lons))).query(_directions(lat, lon))
    return np.unravel_index(flat, lats.shape) if lats.ndim else (), np.degrees(chord)


def _along_mesh(lats: Array, lons: Array, lat: Array, lon: Array, nearest: tuple[Array, ...]) -> list[_Along]:
    """On a rotated grid: the fractional row and column of each point, by Newton's method from the nearest centre."""
    last, at = np.array(lats.shape)[:, None] - 1, np.array(nearest, float)
    for _ in range(6):
        low = np.floor(at).astype(int).clip(0, last - 1)
        corners = tuple(low[:, None] + _CORNERS[:, :, None])
        # As complex numbers: from the point to each of the four centres around it.
        a, b, c, d = _short_way(lons[corners] - lon) + 1j * (lats[corners] - lat)
        u, v = at - low
        by_row, by_column = (c - a) * (1 - v) + (d - b) * v, (b - a) * (1 - u) + (d - c) * u
        miss = a * (1 - v) + b * v + by_row * u
        with np.errstate(all="ignore"):  # Far from the grid, the method leads nowhere.
            move = np.array([(miss.conj() * by_column).imag, (by_row.conj() * miss).imag])
            at = np.nan_to_num(at - move / (by_row.conj() * by_column).imag, nan=-2).clip(-2, last + 2)
    inside = (np.abs(miss) < _ROUNDING) & (np.abs(at - last / 2) <= (last + 1) / 2 + _ROUNDING)
    at = at.clip(0, last)
    cell = np.floor(at + 0.5).astype(int)
    return [
        _Along(*parts)
        for parts in zip(cell, cell + np.sign(at - cell).astype(int), np.abs(at - cell), inside, strict=True)
    ]
