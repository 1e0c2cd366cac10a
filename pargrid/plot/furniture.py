"""Degrees, a scale bar, names and a legend for a printed map."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.textpath import TextPath
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D

from pargrid.core.arrays import Array
from pargrid.plot.basemap import KM_PER_DEGREE, BaseMap
from pargrid.plot.classes import edge_labels
from pargrid.plot.labels import Label

INK = "#20262b"


def add_graticule(ax: Any, point: float, *, latitudes: bool) -> None:
    """A frame with degrees round it; `point` is in degrees of longitude. Matplotlib's own ticks are far slower."""
    (west, east), (south, north), across, up = ax.get_xlim(), ax.get_ylim(), 2 * point, 2 * point / ax.get_aspect()
    lines = [[(west, south), (east, south), (east, north), (west, north), (west, south)]]
    for lon, text in _degrees(west, east, "EW"):
        lines.append([(lon, south), (lon, south - up)])
        ax.text(lon, south - 2 * up, text, fontsize=7, ha="center", va="top")
    parallels = dict(_degrees(south, north, "NS")) if latitudes else {}
    upright = any(len(text) > 5 for text in parallels.values())  # The margin is narrow.
    for lat, text in parallels.items():
        lines.append([(west, lat), (west - across, lat)])
        ax.text(west - 1.5 * across, lat, text, fontsize=7, ha="right", va="center", rotation=90 * upright)
    ax.add_artist(LineCollection(lines, colors="0.6", linewidths=0.5, clip_on=False))


def _degrees(lowest: float, highest: float, ends: str) -> Iterator[tuple[float, str]]:
    for tick in np.asarray(MaxNLocator(5, steps=[1, 2, 4, 5, 10]).tick_values(lowest, highest)).round(6):
        value = tick - 360 if tick > 180 else tick
        if lowest < tick < highest:
            yield tick, f"{abs(value):g}\u00b0{ends[int(value < 0)] if value % 180 else ''}"


def draw_legend(bar: Any, edges: Array, colours: Array, label: str) -> None:
    """In place of whatever `bar` held."""
    for old in [*bar.collections, *bar.texts]:
        old.remove()
    boxes = [[(left, 0), (left + 1, 0), (left + 1, 1), (left, 1)] for left in range(len(colours))]
    bar.add_artist(PolyCollection(boxes, facecolors=colours, edgecolors=INK, linewidths=0.4, clip_on=False))
    for place, text in enumerate(edge_labels(edges)):
        bar.text(place, -0.35, text, fontsize=7.5, ha="center", va="top")
    bar.set_xlim(0, len(colours))
    bar.set_xlabel(label, fontsize=9, labelpad=15)


def add_scale_bar(ax: Any, base: BaseMap, point: float) -> Any:
    """In the emptiest corner, and true at the map's middle latitude. Returns the box that it takes."""
    frame, stretch = base.frame, base.regions.box.stretch
    quarter = (frame.east - frame.west) / 4 * KM_PER_DEGREE / stretch
    km = max(step for step in np.array([1, 2, 5]) * 10 ** np.floor(np.log10(quarter)) if step <= quarter)
    length = km / KM_PER_DEGREE * stretch
    wide, high = max(length, 26 * point) + 12 * point, 20 * point / stretch
    corners = [
        shapely.box(west, south, west + wide, south + high)
        for south in (frame.south, frame.north - high)
        for west in (frame.east - wide, frame.west)
    ]
    box = min(corners, key=lambda corner: shapely.clip_by_rect(base.outline, *corner.bounds).area)
    middle, level, tick = box.centroid.x, box.bounds[1] + 0.3 * high, 0.12 * high
    x, y = middle + np.array([-1, -1, 1, 1]) * length / 2, level + np.array([1, 0, 0, 1]) * tick
    ax.add_artist(Line2D(x, y, color=INK, linewidth=0.8, solid_joinstyle="miter"))
    ax.text(
        middle, level + tick, f"{km:,.0f} km" if km >= 1 else f"{1000 * km:g} m", fontsize=6.5, ha="center", va="bottom"
    )
    if base.ground.intersects(box):
        ax.fill(*box.exterior.xy, color="white", alpha=0.8, linewidth=0, zorder=1.5)
    return box


def add_labels(axes: list[Any], labels: list[Label]) -> None:
    """The names' white halos are one collection: a path effect on each text would be ten times slower."""
    lines = [line for label in labels for line in label.lines]
    halos = [TextPath((0, 0), text, size) for text, _, size in lines]
    towns = [label.town for label in labels if label.town is not None]
    for ax in axes if lines else ():
        in_points = Affine2D().scale(1 / 72) + ax.figure.dpi_scale_trans
        starts: dict[str, Any] = {"offsets": [start for _, start, _ in lines], "offset_transform": ax.transData}
        white: dict[str, Any] = {
            "color": "white",
            "alpha": 0.85,
            "linewidths": 0.24 * lines[0].size,
            "joinstyle": "round",
        }
        ax.add_artist(PathCollection(halos, transform=in_points, zorder=2.5, **starts, **white))
        for text, start, size in lines:
            ax.text(*start, text, fontsize=size, parse_math=False)
        for leader in (label.leader for label in labels if label.leader is not None):
            ax.add_artist(Line2D(*leader.T, color="black", linewidth=0.4, marker=".", markersize=1.8, markevery=[0]))
        if towns:
            dots: dict[str, Any] = {
                "marker": "o",
                "markersize": 2.4,
                "markerfacecolor": "white",
                "markeredgewidth": 0.5,
            }
            ax.add_artist(Line2D(*np.transpose(towns), linestyle="none", color="black", **dots))
