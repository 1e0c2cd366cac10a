"""Values at named points."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.core.cells import AXIS_ATTRS
from pargrid.core.errors import InputError, warn
from pargrid.core.variables import SURFACE_FLUXES
from pargrid.datamodel.derived import with_place
from pargrid.datamodel.provenance import SOURCES_KEY, sources_of
from pargrid.summaries.averaging import Data, as_dataset, mean_of, ratio_of
from pargrid.summaries.site_cells import Cells, cells_of
from pargrid.summaries.site_tables import Sites, load_sites

_MOST_VALUES_IN_A_CHUNK = 8_000_000
_MOST_NAMES = 20


def at_sites(data: Data, sites: Any, method: str = "nearest", *, name: str | None = None) -> Data:
    """The values at some points, along a dimension `site`. Lazy in, lazy out: only the chunks needed are read.

    Parameters
    ----------
    data
        Anything with `lat` and `lon`: a grid of any shape, before or after `estimate` or another summary. Stations
        and single points have no area, and stand for a site only within 0.01 degrees (about 1 km).
    sites
        A mapping from name to (lat, lon); a DataFrame or a spreadsheet (CSV, xlsx) with columns for latitude and
        longitude; or points as GeoJSON, a shapefile, a GeoPackage, KML or a GeoDataFrame.
    method
        "nearest" takes the cell that holds the point. "linear" interpolates between the four centres around it,
        or those of them that exist and have data; flags are then those of any of the four.
    name
        The column that names the sites. By default, one headed such as "name", "site" or "farm", or a DataFrame's
        index. Names are always text.

    Returns
    -------
    The same variables, with each site's own `lat` and `lon`. On a grid, `cell_lat` and `cell_lon` are the centre
    of the cell that holds it.

    Warns
    -----
    PargridWarning
        Names each site that is outside the grid or on an empty cell. Its values are NaN: it is never moved. In lazy
        data an empty cell is found when the first time steps are computed.

    Examples
    --------
    >>> pargrid.at_sites(out, {"Jos": (9.87, 8.89), "Kano": (12.0, 8.52)})
    >>> pargrid.at_sites(out, "farms.xlsx", method="linear")
    """
    if method not in ("nearest", "linear"):
        raise InputError(f"Unknown method {method!r}. Use 'nearest' (the cell that holds the site) or 'linear'.")
    ds, points = _placed(as_dataset(data)), sites if isinstance(sites, Sites) else load_sites(sites, name)
    cells = cells_of(ds, points.lat, points.lon)
    on_grid = cells.weight.shape[1] > 1
    _report_outside(points, cells, ds, on_grid)
    if method == "nearest":
        cells = Cells(
            {dim: index[:, :1] for dim, index in cells.index.items()}, np.ones((len(points.lat), 1)), cells.inside
        )
    if "site" in ds.dims and "site" not in cells.index:
        raise InputError("The input already has a dimension `site` that is not its place. Rename it.")

    placed = [n for n, v in ds.variables.items() if set(v.dims) & set(cells.index) or n in ("lat", "lon")]
    placed += [n for n in ds.variables if n in ("lat_bnds", "lon_bnds") or (n in ds.data_vars and not cells.index)]
    numbers = [n for n in ds.data_vars if n in placed and ds[n].dtype.kind in "fiub" and not str(n).endswith("_bnds")]
    watched = [n for n in numbers if n in SURFACE_FLUXES] or [n for n in numbers if not ratio_of(n)]
    result = ds.drop_vars({*placed, "site"} - {"time_bnds"}, errors="ignore")
    for variable in numbers + [n for n in ("coverage", "years", "days") if n in placed and n in ds.coords]:
        pick = partial(_at_cells, cells=cells, names=points.names if variable in watched else None)
        if variable == "out_of_range":
            values = pick(ds.variables[variable].fillna(0).astype(np.int8), flags=True)
        elif cells.weight.shape[1] > 1:
            values = mean_of(variable, ds, lambda part, pick=pick: (pick(part), part))[0]  # type: ignore[misc]
        else:
            values = pick(ds.variables[variable])
        values = xr.Variable(values.dims, values.data, ds[variable].attrs)
        result = (
            result.assign_coords({variable: values}) if variable in ds.coords else result.assign({variable: values})
        )
    result = result.assign_coords(_site_coords(ds, points, cells, on_grid))

    picked: Any = result if isinstance(data, xr.Dataset) else result[numbers[0]].rename(data.name)
    picked.encoding = {SOURCES_KEY: [*sources_of(data), *points.files]}
    return picked


def _placed(ds: xr.Dataset) -> xr.Dataset:
    if "region" in ds.dims and "lat" not in ds.variables:
        raise InputError("The input holds regions' means, which have no position. Give at_sites the grid itself.")
    return with_place(ds)


def _listed(names: Array) -> str:
    more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(names[:_MOST_NAMES]) + more


def _report_outside(points: Sites, cells: Cells, ds: xr.Dataset, on_grid: bool) -> None:
    if cells.inside.all():
        return
    extent = ", ".join(f"{axis} {np.nanmin(ds[axis]):g} to {np.nanmax(ds[axis]):g}" for axis in AXIS_ATTRS)
    where = "Outside the grid" if on_grid else "More than 1 km from any of the input's points"
    message = f"{where} ({extent}): {_listed(points.names[~cells.inside])}."
    remedy = "Check that each is (lat, lon) in that order, or give a grid that covers it."
    if not cells.inside.any():
        raise InputError(f"{message} {remedy}")
    warn(f"{message} Their values are NaN. {remedy}")


def _site_coords(ds: xr.Dataset, points: Sites, cells: Cells, on_grid: bool) -> dict[Hashable, Any]:
    coords: dict[Hashable, Any] = {"site": ("site", points.names, {"long_name": "site"})}
    for axis, attrs in AXIS_ATTRS.items():
        coords[axis] = ("site", getattr(points, axis), attrs)
        if on_grid:
            centres = ds[axis].values[tuple(cells.index[dim][:, 0] for dim in ds[axis].dims)]
            described = {"long_name": f"{attrs['long_name']} of the cell's centre", "units": "degree"}
            coords[f"cell_{axis}"] = ("site", np.where(cells.inside, centres, np.nan), described)
    return coords


def _at_cells(values: xr.Variable, cells: Cells, names: Array | None, flags: bool = False) -> xr.Variable:
    """Each cell is read once, however many sites it serves. With `names`, those on empty cells are reported."""
    dims = [dim for dim in cells.index if dim in values.dims]
    values = values.transpose(..., *dims)
    others, shape = values.dims[: values.ndim - len(dims)], values.shape[values.ndim - len(dims) :]
    used = cells.inside[:, None] & (cells.weight > 0)
    flat = np.ravel_multi_index([cells.index[dim] for dim in dims], shape) if dims else np.zeros(used.shape, int)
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
                f"No data at the start of the record for {_listed(names[empty])}. If a site's cell is empty, as over "
                "the sea, all its values are NaN: move it to a cell that has data."
            )
    if corners.shape[1] == 1:
        return np.where(inside, values[..., 0], np.nan).astype(dtype, copy=False)
    total, counted = (np.einsum("...sc,sc->...s", part, weight) for part in (np.where(known, values, 0), known))
    return (total / np.where(known[..., 0] & inside, counted, np.nan)).astype(dtype)
