"""An atlas's maps, as PNG and PDF."""

import tempfile
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from PIL import Image

from pargrid.atlas.contents import MAPPED, PANELS, Contents, period_names
from pargrid.atlas.font import SmallFont
from pargrid.atlas.png import write_png
from pargrid.core.arrays import Array
from pargrid.core.progress import Progress
from pargrid.plot.basemap import BaseMap
from pargrid.plot.mapping import draw_maps, panel_titles
from pargrid.plot.sheet import Sheet

_DPI = 300
# TrueType, as journals ask; and unhinted, so that a name lies exactly on its halo.
_SETTINGS: Any = {"pdf.fonttype": 42, "pdf.compression": 1, "text.hinting": "none"}


class _Camera:
    """Turns a sheet into pixels, and draws its borders and names only once."""

    def __init__(self, sheet: Sheet) -> None:
        sheet.figure.set_dpi(_DPI)
        self._canvas, self._artists = FigureCanvasAgg(sheet.figure), sheet.overlay
        self._overlays: dict[tuple[int, ...], tuple[Array, Image.Image]] = {}  # A longer footnote makes a longer sheet.

    def pixels(self) -> Array:
        """They last until the next picture is taken."""
        for artist in self._artists:
            artist.set_visible(False)
        self._canvas.draw()
        for artist in self._artists:
            artist.set_visible(True)
        pixels = np.asarray(self._canvas.buffer_rgba())
        if pixels.shape not in self._overlays:
            self._overlays[pixels.shape] = self._overlay(*pixels.shape[:2])
        (inked, ink), below = self._overlays[pixels.shape], pixels.reshape(1, -1, 4)
        below[:, inked] = Image.alpha_composite(Image.fromarray(below.take(inked, axis=1)), ink)
        return pixels

    def _overlay(self, height: int, width: int) -> tuple[Array, Image.Image]:
        """The numbers of the few pixels that it touches, and its colours there, as an image of one row."""
        renderer = RendererAgg(width, height, _DPI)
        for artist in self._artists:
            artist.draw(renderer)
        pixels = np.asarray(renderer.buffer_rgba()).reshape(1, -1, 4)
        inked = np.flatnonzero(pixels[..., 3])
        return inked, Image.fromarray(pixels.take(inked, axis=1))


def write_maps(contents: Contents, base: BaseMap, folder: Path, *, smooth: bool) -> list[tuple[str, str]]:
    """Returns the variable and panel name of each map. A period that the input does not cover gets none."""
    wanted = {
        by: [name for name in (*MAPPED, *["par_spread"] * (by == "year")) if _has_values(contents, name, by)]
        for by in PANELS
    }
    folder.mkdir()
    with (
        Progress("Drawing", sum(map(len, wanted.values()))) as progress,
        matplotlib.rc_context(_SETTINGS),
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
    ):
        font = SmallFont(Path(scratch))
        for by in filter(wanted.get, PANELS):
            means = contents.grids[by]
            sheet = Sheet(base, panel_titles(means, contents.seasons), smooth=smooth)
            camera = _Camera(sheet)
            for name in wanted[by]:
                path = folder / f"{name}_{PANELS[by]}.png"
                draw_maps(sheet, means, name)
                font.apply_to(sheet.texts)
                write_png(camera.pixels(), path, _DPI)
                sheet.figure.savefig(path.with_suffix(".pdf"))
                progress.advance()
    return [(name, PANELS[by]) for by, names in wanted.items() for name in names]


def _has_values(contents: Contents, name: str, by: str) -> bool:
    periods = period_names(contents.grids[by])
    return name in contents.table and bool(contents.table[name].sel(period=periods).notnull().any())
