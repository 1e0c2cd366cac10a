"""One variable from its pieces in time and space. Pieces may overlap, but not disagree."""

from typing import Any

import numpy as np
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.core.cells import AXIS_ATTRS, is_regular
from pargrid.core.errors import InputError
from pargrid.core.lazy import read_now

_DECIMALS = 4  # Coordinates that agree this far are the same, whether stored as float32 or float64.
_TOLERANCE = {"atol": 0.05, "rtol": 1e-4}  # Overlaps may differ by packing and rounding.


def rounded(array: xr.Dataset | xr.DataArray, axis: str) -> Array:
    return array[axis].values.astype(float).round(_DECIMALS)


def footprint(array: xr.Dataset | xr.DataArray) -> tuple[Any, ...]:
    return tuple((array[axis].dims, rounded(array, axis).tobytes()) for axis in AXIS_ATTRS)


def same_places(*arrays: xr.Dataset | xr.DataArray) -> bool:
    return len({footprint(array) for array in arrays}) == 1


def mosaic(pieces: list[xr.DataArray], dim: str) -> xr.DataArray:
    """One variable from all its pieces: first through time in each footprint, then across footprints."""
    by_footprint: dict[Any, list[xr.DataArray]] = {}
    for piece in pieces:
        by_footprint.setdefault(footprint(piece), []).append(piece)
    tiles = [_through_time(group, dim) for group in by_footprint.values()]
    if len(tiles) == 1:
        return tiles[0]
    if all("station" in tile.indexes for tile in tiles):
        joined = xr.concat(tiles, "station", join="outer", coords="minimal", compat="override")
        if not joined.indexes["station"].is_unique:
            raise InputError("The inputs hold different sets of the same stations. Put them in one table.")
        return joined
    if not all(is_regular(tile) for tile in tiles):
        raise InputError(f"The inputs give {tiles[0].name} on grids that cannot be joined. Run each by itself.")
    whole, *rest = _on_one_grid(tiles)
    for tile in rest:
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
    tiles = [tile.assign_coords({a: (a, rounded(tile, a), AXIS_ATTRS[a]) for a in AXIS_ATTRS}) for tile in tiles]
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
