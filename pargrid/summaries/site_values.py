"""Reading the cells that stand for some sites, and blending them."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.core.errors import warn
from pargrid.core.variables import SURFACE_FLUXES
from pargrid.summaries.averaging import mean_of, ratio_of
from pargrid.summaries.site_cells import Cells

_MOST_VALUES_IN_A_CHUNK = 8_000_000
_MOST_NAMES = 20


def listed(names: Array) -> str:
    more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(names[:_MOST_NAMES]) + more


def values_at(ds: xr.Dataset, variables: list[Hashable], cells: Cells, names: Array) -> dict[Hashable, xr.Variable]:
    """With `site` in place of the dimensions of place. `names` are the sites', to report those on empty cells."""
    light: list[Hashable] = [name for name in variables if name in SURFACE_FLUXES]
    watched = light or [name for name in variables if name in ds.data_vars and not ratio_of(name)]
    results = {}
    for name in variables:
        values = ds.variables[name]
        if name == "out_of_range":  # Masking turns flags into floats, with NaN.
            picked = _at_cells(values.fillna(0).astype(np.int8), cells, flags=True)
        elif ratio_of(name) and cells.on_grid:
            picked, _ = mean_of(name, ds, lambda part: (_at_cells(part, cells), part))
        else:
            picked = _at_cells(values, cells, names if name in watched else None)
        results[name] = xr.Variable(picked.dims, picked.data, values.attrs)
    return results


def _at_cells(values: xr.Variable, cells: Cells, names: Array | None = None, *, flags: bool = False) -> xr.Variable:
    """Each cell is read once, however many sites it serves. With `names`, those on empty cells are reported."""
    dims = [dim for dim in cells.position if dim in values.dims]
    values = values.transpose(..., *dims)
    others, shape = values.dims[: values.ndim - len(dims)], values.shape[values.ndim - len(dims) :]
    used = cells.inside[:, None] & (cells.weight > 0)
    flat = np.ravel_multi_index([cells.position[dim] for dim in dims], shape) if dims else np.zeros(used.shape, int)
    flat = np.where(used, flat, np.where(cells.inside, flat[:, 0], flat[cells.inside, 0][0])[:, None])
    distinct, corners = np.unique(flat, return_inverse=True)
    if dims:
        index = zip(dims, np.unravel_index(distinct, shape), strict=True)
        array = values.isel({dim: xr.Variable("cell", position) for dim, position in index}).transpose(..., "cell").data
    else:
        array = values.data[..., None]
    dtype = values.dtype if flags else np.result_type(values.dtype, np.float32)
    blend = partial(_blend, corners.reshape(flat.shape), np.where(used, cells.weight, 0).astype(float), dtype, names)
    if values.chunks is None:
        return xr.Variable((*others, "site"), blend(array))
    array = array.rechunk({array.ndim - 1: -1})
    if others and (excess := np.prod(array.chunksize[:-1]) * flat.size / _MOST_VALUES_IN_A_CHUNK) > 1:
        array = array.rechunk({0: max(1, int(array.chunksize[0] / excess))})
    meta = np.empty((0,) * array.ndim, dtype)
    return xr.Variable((*others, "site"), array.map_blocks(blend, chunks=(*array.chunks[:-1], (len(flat),)), meta=meta))


def _blend(corners: Array, weight: Array, dtype: Any, names: Array | None, block: Array, block_id: Any = None) -> Array:
    values, inside = block[..., corners], weight.any(axis=1)
    if dtype.kind != "f":
        return np.bitwise_or.reduce(values, axis=-1) * inside
    known = np.isfinite(values)
    if names is not None and not any(block_id or ()):
        empty = inside & ~known[..., 0].reshape(-1, len(names)).any(axis=0)
        if empty.any():
            warn(
                f"No data at the start of the record for {listed(names[empty])}. If a site's cell is empty, as over "
                "the sea, all its values are NaN: move it to a cell that has data."
            )
    if corners.shape[1] == 1:
        return np.where(inside, values[..., 0], np.nan).astype(dtype, copy=False)
    total, counted = (np.einsum("...sc,sc->...s", part, weight) for part in (np.where(known, values, 0), known))
    return (total / np.where(known[..., 0] & inside, counted, np.nan)).astype(dtype)
