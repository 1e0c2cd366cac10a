"""Writing an atlas."""

import gc
import re
from pathlib import Path

import matplotlib
import pandas as pd

from pargrid.atlas.contents import MAPPED, TABULATED, Contents
from pargrid.atlas.geotiff import write_geotiffs
from pargrid.atlas.page import GENERATOR, render_page
from pargrid.core.atomic import check_destination, replacing
from pargrid.core.errors import InputError
from pargrid.core.progress import Progress
from pargrid.plot.display import SHOWN, source_label
from pargrid.plot.mapping import draw_maps
from pargrid.writers.csv_output import write_table
from pargrid.writers.writing import write

PANELS = {"year": "annual", "season": "seasonal", "month": "monthly"}
_OURS = re.compile(
    rf"index\.html|states\.csv|climatology\.nc|maps|geotiff|(maps|geotiff)/({'|'.join(TABULATED)})_({'|'.join(PANELS.values())})\.(png|pdf|tif)"
)
_LITTER = (".DS_Store", "Thumbs.db")


def check_folder(folder: Path) -> None:
    """An atlas replaces an earlier one, and nothing else."""
    check_destination(folder, folder=True)
    if folder.resolve() == Path.cwd().resolve():
        raise InputError("The atlas cannot replace the current folder. Give it one of its own, such as -o atlas.")
    page = folder / "index.html"
    is_atlas = page.is_file() and GENERATOR in page.read_text("utf-8", "replace")
    for path in folder.rglob("*"):
        name = path.relative_to(folder).as_posix()
        if path.name not in _LITTER and not (is_atlas and _OURS.fullmatch(name)):
            raise InputError(f"{folder} holds {name}, which is no part of an atlas. Choose a new or empty folder.")


def write_atlas(contents: Contents, folder: Path, *, geotiff: bool) -> None:
    check_folder(folder)
    with replacing(folder, folder=True) as partial:
        (partial / "maps").mkdir(parents=True)
        if geotiff:
            write_geotiffs(contents, partial / "geotiff", PANELS)
        write(contents.grids["month"].drop_dims("model"), partial / "climatology.nc", compress=True)
        write_table(_states_table(contents), partial / "states.csv")
        drawn = _write_maps(contents, partial / "maps")
        (partial / "index.html").write_text(render_page(contents, drawn), "utf-8")


def _states_table(contents: Contents) -> pd.DataFrame:
    """The annual means first, then each variable through the seasons and months."""
    table = contents.table.isel(region=slice(-1))
    names = [name for name in TABULATED if name in table]
    annual, *periods = table["period"].values
    columns: dict[str, object] = {"state" if contents.regions.built_in else "region": table["region"].values}
    for name, period in [*((name, annual) for name in names), *((n, p) for n in names[:-1] for p in periods)]:
        style = SHOWN[name]
        header = f"{'Model spread' if name == 'par_spread' else style.short} {period} ({style.units or '0-1'})"
        columns[header] = (table[name].sel(period=period).values.astype(float) * style.factor).round(style.decimals + 1)
    columns["Area with data (%)"] = (100 * table["coverage"].max("period").values.astype(float)).round(1)
    columns["Source"] = source_label(contents.attrs)
    return pd.DataFrame(columns)


def _write_maps(contents: Contents, folder: Path) -> list[tuple[str, str]]:
    """The variable and panel name of each map. A period that the input does not cover gets none."""
    wanted = [(name, by) for name in MAPPED for by in PANELS] + [("par_spread", "year")]
    wanted = [(name, by) for name, by in wanted if name in contents.grids[by] and _has_values(contents, name, by)]
    # TrueType in the PDFs, as journals ask.
    with Progress("Drawing", len(wanted)) as progress, matplotlib.rc_context({"pdf.fonttype": 42}):
        for name, by in wanted:
            figure = draw_maps(contents.grids[by], name, contents.regions, contents.seasons)
            figure.savefig(folder / f"{name}_{PANELS[by]}.png", dpi=300)
            figure.set_layout_engine("none")  # It is laid out by now, and laying out is the slow part.
            figure.savefig(folder / f"{name}_{PANELS[by]}.pdf", dpi=300)
            gc.collect()  # A figure is a reference cycle that holds 100 MB of pixels.
            progress.advance()
    return [(name, PANELS[by]) for name, by in wanted]


def _has_values(contents: Contents, name: str, by: str) -> bool:
    periods = {"year": ["annual"], "season": list(contents.seasons), "month": slice(None)}[by]
    return bool(contents.table[name].sel(period=periods).notnull().any())
