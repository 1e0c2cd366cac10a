"""The exact area of a polygon in each cell between meridians and parallels, with no clipping.

By Green's theorem an area on the sphere is the integral of lon d(sin lat) round its border. So the border is cut
where it crosses a grid line. Each piece then gives its own cell the area to its west, and a full-width strip to
every cell further west in that row; pieces that run south take away what those that run north have given.
"""

import numpy as np

from pargrid.core.arrays import Array

_ROUNDING = 1e-9


def mean_sine(lat0: Array, lat1: Array) -> Array:
    """Of the latitude, along a line that is straight in longitude and latitude."""
    return np.sin(np.radians(lat0 + lat1) / 2) * np.sinc((lat1 - lat0) / 360)


def _crossings(along: Array, lines: Array) -> Array:
    """Where a path crosses the lines, as fractional numbers of its points."""
    side = np.searchsorted(lines, along)
    count = np.abs(np.diff(side))
    edge = np.repeat(np.arange(count.size), count)
    line = np.minimum(side[edge], side[edge + 1]) + np.arange(edge.size) - (np.cumsum(count) - count)[edge]
    return edge + (lines[line] - along[edge]) / (along[edge + 1] - along[edge])


def _pieces(rings: list[Array], meridians: Array, parallels: Array) -> tuple[Array, Array]:
    """The two ends of each piece of the border, as (lon or lat, piece)."""
    path = np.concatenate(rings).T
    corners = np.arange(path.shape[1])
    cuts = np.sort(np.concatenate([corners, _crossings(path[0], meridians), _crossings(path[1], parallels)]))
    points = np.array([np.interp(cuts, corners, along) for along in path])
    leaps = np.zeros(corners.size, bool)  # from the end of one ring to the start of the next
    leaps[np.cumsum([len(ring) for ring in rings]) - 1] = True
    drawn = ~leaps[cuts[:-1].astype(int)]
    return points[:, :-1][:, drawn], points[:, 1:][:, drawn]


def shares_of_cells(rings: list[Array], meridians: Array, parallels: Array) -> tuple[Array, Array, Array]:
    """The row, the column and the share of the polygon's area, for each cell that it meets.

    The lines ascend and reach beyond the polygon on every side. Rings run anticlockwise, and holes clockwise.
    """
    (lon0, lat0), (lon1, lat1) = _pieces(rings, meridians, parallels)
    row, column = np.searchsorted(parallels, (lat0 + lat1) / 2) - 1, np.searchsorted(meridians, (lon0 + lon1) / 2) - 1
    south, west = row.min(), column.min()
    shape = (row.max() - south + 1, column.max() - west + 1)

    def by_cell(values: Array) -> Array:
        return np.bincount((row - south) * shape[1] + column - west, values, shape[0] * shape[1]).reshape(shape)

    sin0, sin1 = np.sin(np.radians(lat0)), np.sin(np.radians(lat1))
    rise = by_cell(sin1 - sin0)
    own = by_cell((lon0 - meridians[column]) * (sin1 - sin0) + (lon1 - lon0) * (sin1 - mean_sine(lat0, lat1)))
    further_east = np.cumsum(rise[:, ::-1], axis=1)[:, ::-1] - rise
    area = own + further_east * np.diff(meridians[west : west + shape[1] + 1])
    rows, columns = np.nonzero(area > _ROUNDING * area.max())
    return rows + south, columns + west, area[rows, columns] / area.sum()
