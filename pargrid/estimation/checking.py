"""The check against the sun by itself, for when nothing is to be estimated."""

import numpy as np
import xarray as xr

from pargrid.checks.watching import checking
from pargrid.core.arrays import Array
from pargrid.core.running import computing
from pargrid.datamodel.plausibility import wants_check
from pargrid.estimation.blocks import map_conditions
from pargrid.models.conditions import Conditions


def _done(block: Conditions) -> dict[str, Array]:
    return {"done": np.ones((), bool)}


def check_whole(ds: xr.Dataset) -> None:
    """Read all the GHI of a dataset in the data model, and give the verdict."""
    if "ghi" in ds and wants_check(ds) and "lat" in ds.coords and {"time", "month"} & set(ds["ghi"].dims):
        with checking(), computing("Checking"):
            done = map_conditions(_done, ds, {"ghi": ds.variables["ghi"]}, {"done": bool}, check=True)
            done["done"].all().compute()
