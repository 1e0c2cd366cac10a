"""`pargrid info`."""

import textwrap
from argparse import Namespace

import xarray as xr

from pargrid.cli.inputs import open_inputs
from pargrid.cli.printing import fields
from pargrid.datamodel.axis import TimeAxis
from pargrid.datamodel.provenance import NOTES_KEY
from pargrid.estimation.checking import check_whole


def execute(arguments: Namespace) -> None:
    ds = open_inputs(arguments, arguments.region)
    print(describe_dataset(ds), flush=True)
    check_whole(ds)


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
    return f"{ds.attrs.get('input', 'Written by pargrid')}\n{fields(facts)}\nHow it was understood\n{notes}"
