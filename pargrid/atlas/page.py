"""index.html: one file with its data, script and style inside, so that it works offline."""

import json
import re
from importlib import resources
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.colors import to_hex

from pargrid.atlas.contents import TABULATED, Contents
from pargrid.core.version import __version__
from pargrid.datamodel.provenance import DEMONSTRATION
from pargrid.models.evidence import measured_error
from pargrid.models.storage import plain
from pargrid.models.terms import MONTHS
from pargrid.plot.display import SHOWN, credits, source_label, typeset
from pargrid.regions.polygons import Regions, box_around, rings
from pargrid.summaries.averaging import FLAGGED_SHARE
from pargrid.summaries.periods import describe_season

GENERATOR = '<meta name="generator" content="pargrid atlas">'
_MAP_WIDTH = 600


def _outlines(regions: Regions) -> dict[str, Any]:
    box = box_around(regions)
    west, south, east, north = box
    scale = _MAP_WIDTH / (east - west) * np.array([1, -box.stretch])

    def path(outline: Any) -> str:
        simple = rings(shapely.simplify(outline, 0.3 / scale[0]))
        return "".join(
            "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in (ring - [west, north]) * scale) + "Z" for ring in simple
        )

    return {"width": _MAP_WIDTH, "height": (south - north) * scale[1], "paths": [path(o) for o in regions.values()]}


def _variable(contents: Contents, name: str) -> dict[str, Any]:
    style = SHOWN[name]
    return {
        "name": name,
        "title": style.title,
        "short": style.short,
        "units": typeset(style.units),
        "decimals": style.decimals,
        "colours": [to_hex(colour) for colour in colormaps[style.colours](np.linspace(0, 1, 64))],
        "credits": credits(contents.attrs, name),
        "values": plain((contents.table[name].values.astype(float) * style.factor).round(5)),
    }


def _data(contents: Contents, drawn: list[tuple[str, str]]) -> dict[str, Any]:
    table, built_in = contents.table, contents.regions.built_in
    names = {"annual": "Whole year"} | {
        name: describe_season(name, months) for name, months in contents.seasons.items()
    }
    source = source_label(contents.attrs)
    return {
        "title": "PAR atlas" + (" of Nigeria" if built_in and len(contents.regions) > 1 else ""),
        "source": f"Source: {source}. Period: {contents.attrs.get('period', 'climatology')}.",
        "demonstration": source == DEMONSTRATION,
        "regionWord": "State" if built_in else "Region",
        "regions": table["region"].values.tolist(),
        "periods": [names.get(period, period) for period in table["period"].values],
        "months": MONTHS,
        "variables": [_variable(contents, name) for name in TABULATED if name in table],
        "coverage": plain(table["coverage"].values.astype(float).round(3)),
        "flagged": float(table[FLAGGED_SHARE].isel(region=-1).sel(period=table["period"].isin(MONTHS)).mean()),
        "rivals": table["model"].values.tolist(),
        "parByRival": plain((table["par_by_model"].values.astype(float) * SHOWN["par"].factor).round(5)),
        "models": [
            {"kind": kind, "name": model.name, "error": measured_error(model), "caution": model.caution}
            for kind, model in contents.models.items()
        ],
        "outlines": _outlines(contents.regions),
        "maps": [{"variable": name, "panel": panel} for name, panel in drawn],
        "footer": " ".join(
            [contents.regions.credit] * built_in
            + [contents.attrs.get("acknowledgement", ""), f"Made with pargrid {__version__}."]
        ),
    }


def render_page(contents: Contents, drawn: list[tuple[str, str]]) -> str:
    """The script sets all data as text, and no "<" survives in it, so a name cannot become markup."""
    folder = resources.files("pargrid.atlas")
    parts = {kind: (folder / f"page.{kind}").read_text("utf-8") for kind in ("css", "js")}
    parts |= {"generator": GENERATOR, "data": json.dumps(_data(contents, drawn)).replace("<", "\\u003c")}
    return re.sub(r"\{\{(\w+)\}\}", lambda slot: parts[slot[1]], (folder / "page.html").read_text("utf-8"))
