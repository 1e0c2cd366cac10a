"""Which file each stretch of a dataset came from, so that a complaint about the values can name it."""

from typing import NamedTuple

import numpy as np
import xarray as xr

ORIGINS_KEY = "pargrid_origins"  # in the dataset's `encoding`


class Origin(NamedTuple):
    name: str  # empty for data that was in memory
    first: np.datetime64  # the start of its first interval, UTC; a climatology's are in the reference year
    last: np.datetime64  # the end of its last
    south: float  # these four are of the cells' centres, with longitudes as the dataset has them
    north: float
    west: float
    east: float
    factor: float  # the W m-2 that one of its units of GHI was taken for


def origins_of(ds: xr.Dataset | xr.DataArray) -> tuple[Origin, ...]:
    """Those that hold GHI. Most arithmetic drops them."""
    return tuple(ds.encoding.get(ORIGINS_KEY, ()))
