"""Whole commands, each in a process of its own: time against plain xarray, and peak memory."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import dask.array as da
import pandas as pd
import xarray as xr

import pargrid
from benchmarks.in_memory import job
from benchmarks.workload import VARIABLES, Result, Size, fastest, require_agreement, sunlight

_PARGRID = [sys.executable, "-m", "pargrid"]

# Copies the input into as many variables, with the chunks and encoding that pargrid used.
_PLAIN_XARRAY = """
import sys, xarray as xr
source, like, target, chunk = sys.argv[1:]
ds, ours = xr.open_dataset(source, chunks={"time": int(chunk)}), xr.open_dataset(like)
keys = ("zlib", "complevel", "shuffle", "chunksizes", "contiguous")
encoding = {name: {key: ours[name].encoding[key] for key in keys} for name in ("ppfd", "dhi")}
xr.Dataset({"ppfd": ds.ghi * 2.04, "dhi": ds.ghi * 0.51}).to_netcdf(target, encoding=encoding)
"""

# A child's peak memory starts at its parent's, so a small process in between does the measuring.
_PEAK_MEMORY = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


def _run(*command: object, fresh: Path | None = None) -> str:
    if fresh:
        fresh.unlink(missing_ok=True)
    return subprocess.run([str(part) for part in command], check=True, capture_output=True, text=True).stdout


def file_to_file(ds: xr.Dataset, size: Size, folder: Path) -> Iterator[Result]:
    source, ours, theirs = (folder / name for name in ("in.nc", "ours.nc", "theirs.nc"))
    pargrid.write(ds, source)
    chunk = pargrid.open_dataset(source)["ghi"].data.chunksize[0]
    command = [*_PARGRID, "run", source, "--variables", ",".join(VARIABLES), "--diffuse-model", "erbs", "-o"]
    for label, flags, repeats in (("", [], min(size.repeats, 5)), (", with --compress", ["--compress"], 1)):
        seconds = fastest(
            repeats,
            ours=partial(_run, *command, ours, *flags, fresh=ours),
            theirs=partial(_run, sys.executable, "-c", _PLAIN_XARRAY, source, ours, theirs, chunk, fresh=theirs),
        )
        with xr.open_dataset(ours) as written:
            require_agreement(
                "The file", float(abs(written["dhi"][-24:] - job(ds.isel(time=slice(-24, None)))["dhi"]).max()), 0
            )
        ratio = seconds["ours"] / seconds["theirs"]
        yield Result(f"`pargrid run` over plain xarray{label}", f"{ratio:.2f}", "1.3 or less", ratio <= 1.3)
        yield Result(
            f"its seconds; xarray's; MB written{label}",
            f"{seconds['ours']:.1f}; {seconds['theirs']:.1f}; {ours.stat().st_size / 1e6:.0f}",
        )
    store = folder / "ours.zarr"
    seconds = fastest(1, zarr=partial(_run, *command, store))
    stored = sum(path.stat().st_size for path in store.rglob("*"))
    yield Result("its seconds; MB written, to Zarr", f"{seconds['zarr']:.1f}; {stored / 1e6:.0f}")


def _write_years(year: xr.Dataset, count: int, path: Path) -> None:
    """The same year over and over. Whole days keep the sun near enough for a test of memory."""
    values = da.concatenate([da.from_array(year["ghi"].values, (1000, -1, -1), name=False)] * count)
    coords = {"time": pd.date_range("2001", periods=len(values), freq="h"), "lat": year["lat"], "lon": year["lon"]}
    pargrid.write(
        pargrid.standardize(xr.DataArray(values, coords, name="ghi"), units="W m-2", time_label="start"), path
    )


def peak_memory(size: Size, folder: Path) -> Iterator[Result]:
    year = sunlight(size.steps, max(size.degrees, 0.25))
    for count in (1, 10):
        _write_years(year, count, folder / f"{count}.nc")
    for command, output in (("run", "out.nc"), ("atlas", "atlas")):
        one, ten = (
            int(
                _run(
                    sys.executable,
                    "-c",
                    _PEAK_MEMORY,
                    *_PARGRID,
                    command,
                    folder / f"{count}.nc",
                    "-o",
                    folder / output,
                )
            )
            for count in (1, 10)
        )
        met = ten / one <= 1.3 and ten < 1.5e9
        yield Result(
            f"peak memory of `{command}`, ten years over one; GB",
            f"{ten / one:.2f}; {ten / 1e9:.2f}",
            "1.3 or less; under 1.5",
            met,
        )
