"""What the commands print."""

import textwrap
from collections.abc import Iterable

import pandas as pd
import xarray as xr

from pargrid.calibration.result import Fit
from pargrid.datamodel.axis import TimeAxis
from pargrid.datamodel.provenance import NOTES_KEY
from pargrid.errors import InputError
from pargrid.models.evidence import measured_error
from pargrid.models.lookup import CATALOGS
from pargrid.models.record import Model

_ERROR_KEY = "bias / RMSE in % against instruments"


def _fields(facts: dict[str, str]) -> str:
    width = max(map(len, facts)) + 2
    return "\n".join(
        f"  {name:{width}}{textwrap.indent(fact, ' ' * (width + 2)).lstrip()}" for name, fact in facts.items() if fact
    )


def _extent(ds: xr.Dataset, axis: str) -> str:
    lowest, highest = float(ds[axis].min()), float(ds[axis].max())
    return f"{axis} {lowest:g}" + f" to {highest:g}" * (highest > lowest)


def describe_dataset(ds: xr.Dataset) -> str:
    sizes = " x ".join(f"{size} {dim}" for dim, size in ds.sizes.items() if dim not in ("time", "month", "bnds"))
    extent = "".join(f"; {_extent(ds, axis)}" for axis in ("lat", "lon") if axis in ds.coords)
    facts = {
        "source": ds.attrs.get("source", "no known producer"),
        "time": str(TimeAxis.of(ds)) if {"time", "month"} & set(ds.dims) else "a long-term mean",
        "place": (sizes or "one point") + extent,
        "variables": ", ".join(
            f"{name} ({values.attrs.get('units', 'flags')})" for name, values in ds.data_vars.items()
        ),
        "made with": ", ".join(ds.attrs[key] for key in ("par_model", "diffuse_model") if key in ds.attrs),
    }
    notes = textwrap.indent(ds.attrs.get(NOTES_KEY, ""), "  ")
    return f"{ds.attrs.get('input', 'Written by pargrid')}\n{_fields(facts)}\nHow it was understood\n{notes}"


def describe_model(model: Model) -> str:
    station = model.station
    facts = {
        "equation": model.equation,
        "inputs": ", ".join(model.inputs),
        "time scales": ", ".join(model.time_scales),
        "fitted range": model.describe_range(),
        "station": f"{station.name} (lat {station.lat:g}, lon {station.lon:g})" if station else "",
        "source": model.citation,
        "note": model.note,
        "caution": model.caution and f"It {model.caution}.",
        "error": f"{measured_error(model)} ({_ERROR_KEY})",
    }
    return f"{model.name} ({'PAR' if model.kind == 'par' else 'diffuse'} model)\n{_fields(facts)}"


def _columns(rows: Iterable[tuple[str, ...]]) -> str:
    rows = list(rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def list_models() -> str:
    sections = []
    for kind, catalog in CATALOGS.items():
        heading = (f"{kind.upper()} MODELS", "INPUTS", "MADE FOR", f"ERROR: {_ERROR_KEY}")
        rows = (
            (
                name + " (weak)" * model.note.startswith("Weak"),
                ",".join(model.inputs),
                ",".join(model.time_scales),
                measured_error(model),
            )
            for name, model in catalog.items()
        )
        sections.append(_columns([heading, *rows]))
    closing = (
        "The defaults are alados and spitters. `pargrid models NAME` gives a model's equation, range and source.\n"
        "The station papers measured neither PAR nor DHI, and their diffuse models are biased low.\n"
        "west-africa is scored on months that it was not fitted on."
    )
    return "\n\n".join([*sections, closing])


def describe_fit(result: Fit) -> str:
    if not result.statistics["n"].ndim:
        return repr(result)
    cells = (
        result.statistics[["adjusted_r2", "coefficient"]].assign(rmse=result.held_out_scores["rmse_percent"]).compute()
    )
    fitted = int(cells["coefficient"].notnull().all("term").sum())
    if not fitted:
        raise InputError("No cell has enough varied data for this form. Give more data, or fit a simpler form.")
    return (
        f"{result!r}\n{fitted} could be fitted. Their medians: adjusted R2 {cells['adjusted_r2'].median().item():.3f}, "
        f"held-out RMSE {cells['rmse'].median().item():.1f}%."
    )


def describe_ranking(table: pd.DataFrame) -> str:
    formats = {"rank": "d", "rank_sum": "d", "mbe": "+.2f", "rmse": ".2f", "mbe_percent": "+.1f", "rmse_percent": ".1f"}
    formats |= {"mpe": "+.1f", "t": ".2f", "r2": ".3f", "nse": ".3f", "index_of_agreement": ".3f", "flagged": ".0%"}
    rows = ((name, *(format(table[key][name], spec) for key, spec in formats.items())) for name in table.index)
    return (
        f"{table.attrs['observed']} ({table.attrs['units']}), {table['n'].iloc[0]} values. "
        "Errors are predicted minus observed.\n"
        + _columns([("model", *(key.replace("_percent", "%").replace("index_of_", "") for key in formats)), *rows])
    )
