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
        self._overlay = Image.new("RGBA", (0, 0))

    def pixels(self) -> Array:
        for artist in self._artists:
            artist.set_visible(False)
        self._canvas.draw()
        for artist in self._artists:
            artist.set_visible(True)
        below = Image.fromarray(np.asarray(self._canvas.buffer_rgba()))
        if self._overlay.size != below.size:  # A longer footnote makes a longer sheet.
            renderer = RendererAgg(*below.size, _DPI)
            for artist in self._artists:
                artist.draw(renderer)
            self._overlay = Image.fromarray(np.array(renderer.buffer_rgba()))
        return np.asarray(Image.alpha_composite(below, self._overlay))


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
