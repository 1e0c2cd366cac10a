"""Values at named points."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from pargrid.core.cells import AXIS_ATTRS, need_longitude
from pargrid.core.errors import InputError, warn
from pargrid.datamodel.derived import with_place
from pargrid.datamodel.provenance import SOURCES_KEY, sources_of
from pargrid.summaries.averaging import ABOUT_THE_DATA, Data, as_dataset, like_input
from pargrid.summaries.site_cells import Cells, cells_of
from pargrid.summaries.site_tables import Sites, load_sites
from pargrid.summaries.site_values import listed, values_at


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
    ds = _placed(as_dataset(data))
    points: Sites = sites if isinstance(sites, Sites) else load_sites(sites, name)
    cells = cells_of(ds, points.lat, points.lon)
    if "site" in ds.dims and "site" not in cells.position:
        raise InputError("The input already has a dimension `site` that is not its place. Rename it.")
    _report_outside(points, cells, ds)

    def of_the_place(name: Hashable) -> bool:
        varies = set(ds[name].dims) & set(cells.position) or (name in ds.data_vars and not cells.position)
        return bool(varies) or name in ("lat", "lon", "lat_bnds", "lon_bnds")

    placed = [name for name in ds.variables if of_the_place(name)]
    wanted = [name for name in placed if name in ds.data_vars or name in (*ABOUT_THE_DATA, "days")]
    numbers = [name for name in wanted if ds[name].dtype.kind in "fiub" and not str(name).endswith("_bnds")]
    values = values_at(ds, numbers, cells if method == "linear" else cells.without_neighbours(), points.names)
    result = ds.drop_vars(set(placed) - {"time_bnds"}).drop_vars("site", errors="ignore").assign(values)
    result = result.set_coords(values.keys() & ds.coords.keys()).assign_coords(_site_coords(ds, points, cells))
    result.encoding = {SOURCES_KEY: [*sources_of(data), *points.files]}
    return like_input(result, data)


def _placed(ds: xr.Dataset) -> xr.Dataset:
    if "region" in ds.dims and "lat" not in ds.variables:
        raise InputError("The input holds regions' means, which have no position. Give at_sites the grid itself.")
    ds = with_place(ds)
    need_longitude(ds, "at_sites")
    return ds


def _report_outside(points: Sites, cells: Cells, ds: xr.Dataset) -> None:
    if cells.inside.all():
        return
    extent = ", ".join(f"{axis} {np.nanmin(ds[axis]):g} to {np.nanmax(ds[axis]):g}" for axis in AXIS_ATTRS)
    where = "Outside the grid" if cells.on_grid else "More than 1 km from any of the input's points"
    message = f"{where} ({extent}): {listed(points.names[~cells.inside])}."
    remedy = "Check that each is (lat, lon) in that order, or give a grid that covers it."
    if not cells.inside.any():
        raise InputError(f"{message} {remedy}")
    warn(f"{message} Their values are NaN. {remedy}")


def _site_coords(ds: xr.Dataset, points: Sites, cells: Cells) -> dict[Hashable, Any]:
    coords: dict[Hashable, Any] = {"site": ("site", points.names, {"long_name": "site"})}
    for axis, attrs in AXIS_ATTRS.items():
        coords[axis] = ("site", getattr(points, axis), attrs)
        if cells.on_grid:
            centres = ds[axis].values[tuple(cells.position[dim][:, 0] for dim in ds[axis].dims)]
            described = {"long_name": f"{attrs['long_name']} of the cell's centre", "units": "degree"}
            coords[f"cell_{axis}"] = ("site", np.where(cells.inside, centres, np.nan), described)
    return coords
