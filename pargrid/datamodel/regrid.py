"""Weather brought onto the radiation grid."""

import numpy as np
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.core.cells import cell_edges
from pargrid.core.errors import InputError


def _edges(array: xr.DataArray, axis: str, other: xr.DataArray) -> Array:
    """A lone row or column is taken to be as wide as the other grid's."""
    if (edges := cell_edges(array, axis)) is not None:
        return edges
    wider = cell_edges(other, axis)
    return array[axis].values[:, None] + np.array([-0.5, 0.5]) * (1e-3 if wider is None else np.diff(wider).mean())


def _overlaps(source: xr.DataArray, target: xr.DataArray, axis: str) -> Array:
    """(target cell, source cell), proportional to area."""
    old, new = _edges(source, axis, target)[None], _edges(target, axis, source)[:, None]
    if axis == "lon":
        old = old + 360 * np.round((new.mean(axis=2, keepdims=True) - old.mean(axis=2, keepdims=True)) / 360)
    lower, upper = np.maximum(old[..., 0], new[..., 0]), np.minimum(old[..., 1], new[..., 1])
    size = upper - lower if axis == "lon" else np.sin(np.radians(upper)) - np.sin(np.radians(lower))
    return np.where(upper - lower > 1e-4, size, 0)


def _area_mean(values: Array, by_lat: Array, by_lon: Array) -> Array:
    known = np.isfinite(values)
    total, area = (by_lat @ field @ by_lon.T for field in (np.where(known, values, 0), known))
    return np.divide(total, area, out=np.full_like(total, np.nan), where=area > 0).astype(values.dtype)


def onto_grid(source: xr.DataArray, target: xr.DataArray) -> xr.DataArray:
    """The area-weighted mean of the source cells that overlap each target cell, lazily."""
    weights = {f"by_{axis}": _overlaps(source, target, axis) for axis in ("lat", "lon")}
    if not all(overlap.any() for overlap in weights.values()):
        raise InputError(f"The grids of {source.name} and {target.name} do not overlap. Give files of the same area.")
    return xr.apply_ufunc(
        _area_mean,
        source.chunk(lat=-1, lon=-1) if source.chunks else source,
        kwargs=weights,
        input_core_dims=[["lat", "lon"]],
        output_core_dims=[["lat", "lon"]],
        exclude_dims={"lat", "lon"},
        dask="parallelized",
        output_dtypes=[source.dtype],
        dask_gufunc_kwargs={"output_sizes": {axis: target.sizes[axis] for axis in ("lat", "lon")}},
        keep_attrs=True,
    )
