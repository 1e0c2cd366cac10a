"""Maps of annual, seasonal and monthly means."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import shapely
import xarray as xr
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, MaxNLocator

from pargrid.core.cells import with_cell_edges
from pargrid.core.errors import InputError
from pargrid.models.terms import MONTHS
from pargrid.plot.canvas import new_figure
from pargrid.plot.display import Shown, credits, shown
from pargrid.regions.box import Box
from pargrid.regions.cropping import cropped
from pargrid.regions.overlap import cell_corners, grid_dims, overlaps
from pargrid.regions.polygons import (
    Regions,
    RegionsLike,
    box_around,
    load_regions,
    rings,
    union_of,
)
from pargrid.summaries.averaging import as_dataset, needed_for
from pargrid.summaries.periods import SEASONS, climatology, describe_season

_PAGE_WIDTH = 7.2  # Inches: two columns of a journal.
_MOST_VECTOR_CELLS = 500  # Finer grids go into a PDF as an image.


def maps(
    data: xr.Dataset | xr.DataArray,
    variable: str = "par",
    by: str = "year",
    *,
    regions: RegionsLike = "states",
    seasons: Mapping[str, Iterable[int]] | None = None,
) -> Figure:
    """One map of the year, or one for each "season" or "month", on a shared scale.

    `data` is the result of `estimate`, or its monthly `climatology`. Cells are drawn as they are, unsmoothed,
    and clipped to `regions`.
    """
    polygons, ds = load_regions(regions), as_dataset(data)
    variable = str(data.name) if isinstance(data, xr.DataArray) else variable
    grid_dims(ds)
    near = cropped(with_cell_edges(needed_for(variable, ds)), box_around(polygons))
    means = climatology(near, by, seasons=seasons)
    return draw_maps(means, variable, polygons, seasons or SEASONS)


def _panels(means: xr.DataArray, seasons: Mapping[str, Iterable[int]]) -> dict[str, xr.DataArray]:
    if "month" in means.dims:
        return {MONTHS[month - 1]: means.sel(month=month) for month in means["month"].values}
    if "season" in means.dims:
        return {describe_season(name, seasons[name]): means.sel(season=name) for name in means["season"].values}
    return {"": means}


def _path(geometries: Iterable[Any]) -> Path:
    return Path.make_compound_path(*(Path(ring, closed=True) for shape in geometries for ring in rings(shape)))


def _degrees(positive: str, negative: str) -> FuncFormatter:
    return FuncFormatter(lambda value, _: f"{abs(value):g}\u00b0{positive if value > 0 else negative if value else ''}")


def draw_maps(means: xr.Dataset, variable: str, polygons: Regions, seasons: Mapping[str, Iterable[int]]) -> Figure:
    """`means` is a result of `climatology`."""
    style, dims, outline = shown(variable, means), grid_dims(means), union_of(polygons)
    box = Box(*outline.bounds)
    if extra := set(means[variable].dims) - {*dims, "month", "season"}:
        raise InputError(f"A map has no room for the dimension {extra.pop()!r}. Select or average over it first.")
    cells = overlaps(means, Regions({"": outline})).cell
    panels = {
        title: panel.transpose(*dims).values[cells] * style.factor
        for title, panel in _panels(means[variable].compute(), seasons).items()
    }
    values = np.array(list(panels.values()))
    if not np.isfinite(values).any():
        raise InputError(
            f"There is no complete mean of {variable} in the region ({box}). Give data that cover it, "
            "for every month of the period."
        )
    corners = list(np.stack([edge[cells] for edge in cell_corners(means, box)], axis=-1))
    scale = Normalize(np.nanmin(values), np.nanmax(values))

    period = "monthly means" if "month" in means.dims else "seasonal means" if "season" in means.dims else "annual mean"
    footnote = credits(means.attrs, variable) + " Grey: no data." * bool(np.isnan(values).any())
    footnote += f"\n{polygons.credit}" if polygons.built_in else ""
    figure, axes = _layout(len(panels), box, f"{style.title}, {period}", footnote)
    detail = (box.east - box.west) / (2500 if len(panels) == 1 else 1200)  # Finer than can be printed.
    clip, borders = (_path(shapely.simplify(shapes, detail)) for shapes in ([outline], list(polygons.values())))
    thin = 0.4 if len(panels) < 3 else 0.2
    for ax, (title, panel) in zip(axes, panels.items(), strict=True):
        land = PathPatch(clip, facecolor="0.85", edgecolor="none")
        mesh = PolyCollection(
            corners, array=panel, cmap=style.colours, norm=scale, edgecolors="face", linewidths=0.2, antialiaseds=False
        )
        mesh.set_rasterized(len(panel) > _MOST_VECTOR_CELLS)
        lines = (  # White on a faint shadow shows on both ends of the scale.
            PathPatch(borders, fill=False, edgecolor=(0, 0, 0, 0.18), linewidth=2.2 * thin),
            PathPatch(borders, fill=False, edgecolor="white", linewidth=thin),
            PathPatch(clip, fill=False, edgecolor="0.15", linewidth=1.6 * thin),
        )
        for artist in (land, mesh, *lines):  # `add_patch` would spend most of the time measuring them.
            ax.add_artist(artist).set_in_layout(False)
        mesh.set_clip_path(land)
        ax.set_title(title, fontsize=9, pad=3, y=1, parse_math=False)
    _colour_bar(figure, mesh, axes, style)
    return figure


def _layout(count: int, box: Box, title: str, footnote: str) -> tuple[Figure, list[Any]]:
    shape = np.clip((box.north - box.south) * box.stretch / (box.east - box.west), 0.3, 1.4)
    columns = count if count < 4 else 4
    rows, width = -(-count // columns), 5.6 if count == 1 else _PAGE_WIDTH
    height = rows * ((width - 0.7) / columns * shape + 0.2) + 1.45
    figure = new_figure(width, height, title, footnote)
    axes = [figure.add_subplot(rows, columns, number + 1) for number in range(count)]
    frame = box.widened(0.025 * max(box.east - box.west, box.north - box.south))
    for number, ax in enumerate(axes):
        ax.set(xlim=(frame.west, frame.east), ylim=(frame.south, frame.north), aspect=box.stretch)
        for axis, ends in ((ax.xaxis, "EW"), (ax.yaxis, "NS")):
            axis.set_major_locator(MaxNLocator(6 if count < 3 else 3, steps=[1, 2, 4, 5, 10]))
            axis.set_major_formatter(_degrees(*ends))
        ax.tick_params(labelsize=7, length=2, labelleft=number % columns == 0, labelbottom=number >= count - columns)
        ax.spines[:].set(color="0.6", linewidth=0.5)
    return figure, axes


def _colour_bar(figure: Figure, mesh: Any, axes: list[Any], style: Shown) -> None:
    bar = figure.colorbar(
        mesh, ax=axes, location="bottom", shrink=0.6, aspect=35, pad=0.02, ticks=MaxNLocator(7, steps=[1, 2, 5, 10])
    )
    bar.set_label(style.label, fontsize=9)
    bar.ax.tick_params(labelsize=8, length=2)
    bar.outline.set_linewidth(0.5)
