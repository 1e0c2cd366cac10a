"""The parts of the data that a fit leaves out in turn."""

import numpy as np
import xarray as xr

from pargrid.core.errors import InputError, keyword
from pargrid.datamodel.axis import TimeAxis

_MOST_STATIONS = 200  # Each one is a whole fit.


def held_out_blocks(ds: xr.Dataset, holdout: str | int | None, per_cell: bool) -> tuple[xr.Variable, str]:
    """The label of each step's or station's block, and what a block is, in words."""
    if holdout == "station":
        return _stations(ds, per_cell), "station"
    axis = TimeAxis.of(ds)
    labels = {
        "year": axis.middle.astype("datetime64[Y]").astype(int),
        "month": axis.middle.astype("datetime64[M]").astype(int) % 12,
    }
    if holdout is None:
        holdout = next((kind for kind, label in labels.items() if len(np.unique(label)) >= 3), 5)
    if isinstance(holdout, int) and holdout >= 2:
        return xr.Variable(axis.dim, np.arange(len(axis.bounds)) * holdout // len(axis.bounds)), "run of time"
    if holdout not in labels:
        raise InputError(f"Unknown holdout {holdout!r}. Use 'year', 'month', 'station', or a number of runs from 2 up.")
    return xr.Variable(axis.dim, labels[str(holdout)]), str(holdout)


def _stations(ds: xr.Dataset, per_cell: bool) -> xr.Variable:
    if per_cell:
        raise InputError(f"A fit by cell has no other station to learn from. Leave out {keyword('per_cell')}.")
    sizes = {**ds["lat"].sizes, **ds["lon"].sizes}
    count = int(np.prod(list(sizes.values())))
    if not 2 <= count <= _MOST_STATIONS:
        raise InputError(
            f"Leaving out stations needs 2 to {_MOST_STATIONS} of them, and the input has {count}. "
            f"Give such an input, or pass {keyword('holdout', 'month')}."
        )
    return xr.Variable(list(sizes), np.arange(count).reshape(list(sizes.values())))
