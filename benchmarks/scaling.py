"""How time grows with the size of the input."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

import pargrid
from benchmarks.in_memory import floor, job
from benchmarks.workload import Result, Size, fastest

_SHARES = (0.01, 0.03, 0.1, 0.3, 1)


def with_cells(ds: xr.Dataset, size: Size, picture: Path) -> Iterator[Result]:
    figure = Figure(figsize=(8, 3.4), layout="constrained")
    for ax, (growing, dim) in zip(
        figure.subplots(1, 2, sharey=True), (("time", "time"), ("space", "lat")), strict=True
    ):
        points = {}
        for share in _SHARES:
            part = ds.isel({dim: slice(max(1, round(share * ds.sizes[dim])))}).copy(deep=True)
            seconds = fastest(
                min(size.repeats, 5), pargrid=partial(job, part), floor=partial(floor, part["ghi"].values)
            )
            points[share] = {"cells": part["ghi"].size, **seconds}
        table = pd.DataFrame(points).T
        growth = table.loc[1] / table.loc[0.1]
        ratio = 10 * growth["pargrid"] / growth["cells"]
        yield Result(f"ten times the cells, in {growing}", f"{ratio:.1f} times as long")
        for name in ("pargrid", "floor"):
            ax.loglog(table["cells"], table[name], "o-", label=name)
        ax.set(title=f"Growing in {growing}", xlabel="Cells")
        ax.grid(color="0.9")
    figure.axes[0].set_ylabel("Seconds, one thread")
    figure.axes[0].legend(frameon=False)
    figure.savefig(picture, dpi=120)


def with_csv_rows(size: Size, folder: Path) -> Iterator[Result]:
    header = "-BEGIN HEADER-\nALLSKY_SFC_SW_DWN   Irradiance (MJ/m^2/day)\n-END HEADER-\n"
    days = min(size.steps, 365)
    for years in (1, 10):
        keys = {
            "LAT": np.arange(4.5, 14),
            "LON": np.arange(2.5, 12),
            "YEAR": range(2001, 2001 + years),
            "DOY": range(1, days + 1),
        }
        rows = pd.MultiIndex.from_product(keys.values(), names=list(keys)).to_frame(index=False)
        rows["ALLSKY_SFC_SW_DWN"] = np.random.default_rng(0).uniform(8, 24, len(rows)).round(2)
        (folder / f"{years}.csv").write_text(header + rows.to_csv(index=False))
    reads = {f"years_{n}": partial(pargrid.open_dataset, folder / f"{n}.csv", check=False) for n in (1, 10)}
    seconds = fastest(min(size.repeats, 3), **reads)
    ratio = seconds["years_10"] / seconds["years_1"]
    yield Result("reading a POWER CSV ten times larger", f"{ratio:.1f} times as long")
