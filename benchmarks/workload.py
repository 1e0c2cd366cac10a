"""Seeded sunlight over Nigeria, and a fair stopwatch."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

import pargrid

VARIABLES = ["ppfd", "dhi"]


class Size(NamedTuple):
    steps: int
    degrees: float
    repeats: int
    years: int  # of monthly files


FULL, TINY = Size(8760, 0.1, 15, 10), Size(48, 1.0, 0, 1)


class Result(NamedTuple):
    measure: str
    value: str


def sunlight(steps: int, degrees: float, freq: str = "h", start: str = "2001") -> xr.Dataset:
    """Float32 GHI in the data model, with a clearness that is random from cell to cell: the hardest to predict."""
    coords = {
        "time": pd.date_range(start, periods=steps, freq=freq),
        "lat": np.arange(4, 14.001, degrees),
        "lon": np.arange(2.5, 14.701, degrees),
    }
    clearness = np.random.default_rng(0).random([len(axis) for axis in coords.values()], np.float32)
    ds = pargrid.standardize(xr.DataArray(clearness, coords, name="ghi"), units="W m-2", time_label="start")
    ds["ghi"].values *= 0.8
    ds["ghi"].values *= pargrid.estimate(ds, ["extraterrestrial"], check=False)["extraterrestrial"].values
    return ds


def fastest(
    repeats: int, before: Callable[[str], None] | None = None, /, **jobs: Callable[[], Any]
) -> dict[str, float]:
    """The least seconds that each job took. They take turns, so that a busy spell hits all alike.

    Each runs once more than `repeats`, since a first run may compile. `before` is told whose turn it is, untimed.
    """
    seconds = dict.fromkeys(jobs, np.inf)
    for _ in range(repeats + 1):
        for name, job in jobs.items():
            if before:
                before(name)
            began = time.perf_counter()
            result = job()
            seconds[name] = min(seconds[name], time.perf_counter() - began)
            del result
    return seconds


def require_agreement(what: str, difference: float, tolerance: float) -> None:
    if not difference <= tolerance:
        raise RuntimeError(f"{what} differs from pargrid by {difference:.3g}, over {tolerance:g}: not the same job.")
