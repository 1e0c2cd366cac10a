"""index.html: one file with its data, script and style inside, so that it works offline."""

import json
import re
from importlib import resources
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import to_hex

from pargrid.atlas.contents import STATISTICS, Contents, between_years, by_period, held_warnings
from pargrid.atlas.page_grid import PageGrid, packed
from pargrid.atlas.page_map import map_for_script
from pargrid.atlas.page_words import about_atlas, about_periods, about_variable
from pargrid.atlas.tables import P_VALUE, as_shown
from pargrid.models.storage import plain
from pargrid.models.terms import MONTHS
from pargrid.plot.basemap import BaseMap
from pargrid.plot.classes import DIVERGING, class_colours, class_edges, edge_labels
from pargrid.plot.display import SHOWN

GENERATOR = '<meta name="generator" content="pargrid atlas">'
_STYLES = ("page", "controls", "map", "figures", "print")
_SCRIPTS = (
    *("dom", "data", "cells", "state"),
    *("map", "labels", "navigation", "legend"),
    *("place", "chart", "download", "search", "table", "about", "start"),
)
_MORE_DECIMALS = 4  # The script rounds for the reader.


def _layer(cells: xr.DataArray, regions: xr.DataArray, grid: PageGrid, key: str) -> dict[str, Any]:
    """One variable in one period: its values, and a legend that serves both the cells and the regions."""
    style = SHOWN[str(cells.name)]
    on_grid, by_region = as_shown(cells, _MORE_DECIMALS), as_shown(regions, _MORE_DECIMALS)
    layer = {"cells": packed(on_grid), "regions": plain(by_region)}
    if key == P_VALUE:
        return layer
    decimals = style.decimals + (key in ("std", "trend"))
    edges = class_edges(np.r_[on_grid[grid.seen], by_region], decimals, about_zero=key == "trend")
    colours = class_colours(DIVERGING if key == "trend" else style.colours, len(edges) - 1)
    legend = {"edges": edges.tolist(), "labels": edge_labels(edges), "colours": list(map(to_hex, colours))}
    return layer | legend | {"decimals": decimals}


def _cell_statistics(contents: Contents, grid: PageGrid) -> xr.Dataset | None:
    with held_warnings():  # The regions' statistics gave them.
        return None if contents.years is None else between_years(grid.means(contents.years))


def _year_counts(cells: xr.Dataset | None, regions: xr.Dataset | None) -> dict[str, Any] | None:
    if cells is None or regions is None:
        return None
    return {"cells": packed(cells["years"].values), "regions": regions["years"].values.tolist()}


def _variables(contents: Contents, grid: PageGrid, statistics: xr.Dataset | None) -> list[dict[str, Any]]:
    sources = [("period", grid.means(by_period(contents.grids)[contents.variables]), contents.table)]
    if statistics is not None and contents.statistics is not None:
        sources.append(("statistic", statistics, contents.statistics))
    variables = []
    for name in contents.variables:
        layers = {
            key: _layer(cells[name].isel({dim: index}), regions[name].isel({dim: index}), grid, key)
            for dim, cells, regions in sources
            if name in regions
            for index, key in enumerate(regions[dim].values)
        }
        variables.append(about_variable(contents, name) | {"layers": layers})
    return variables


def _data(contents: Contents, base: BaseMap, drawn: list[tuple[str, str]]) -> dict[str, Any]:
    table, grid = contents.table, PageGrid(base)
    periods, statistics = table["period"].values.tolist(), _cell_statistics(contents, grid)
    return about_atlas(contents, base) | {
        "regions": table["region"].values.tolist(),
        "periods": about_periods(contents, periods + list(STATISTICS[:-1]) * (contents.statistics is not None)),
        "months": MONTHS,
        "variables": _variables(contents, grid, statistics),
        "yearCounts": _year_counts(statistics, contents.statistics),
        "coverage": dict(zip(periods, plain(table["coverage"].values.astype(float).round(3)), strict=True)),
        "rivals": table["model"].values.tolist(),
        "parByRival": plain(as_shown(table["par_by_model"].isel(period=0).rename("par"), _MORE_DECIMALS)),
        "grid": grid.for_script(),
        "map": map_for_script(base),
        "maps": [{"variable": name, "panel": panel} for name, panel in drawn],
    }


def render_page(contents: Contents, base: BaseMap, drawn: list[tuple[str, str]]) -> str:
    """The script sets all data as text, and no "<" survives in it, so a name cannot become markup."""
    folder = resources.files("pargrid.atlas") / "web"
    parts = {
        kind: "\n".join((folder / f"{name}.{kind}").read_text("utf-8") for name in names)
        for kind, names in (("css", _STYLES), ("js", _SCRIPTS))
    }
    data = json.dumps(_data(contents, base, drawn), separators=(",", ":"), allow_nan=False)
    parts |= {"generator": GENERATOR, "data": data.replace("<", "\\u003c")}
    return re.sub(r"\{\{(\w+)\}\}", lambda slot: parts[slot[1]], (folder / "page.html").read_text("utf-8"))
