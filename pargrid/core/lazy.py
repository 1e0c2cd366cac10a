"""Reading the few values that a graph cannot be built without."""

import dask.array
import dask.local
import numpy as np
import xarray as xr

from pargrid.core.arrays import Array


def read_now(variable: xr.Variable) -> Array:
    """Read a coordinate or a small sample in this thread: never on a cluster, nor with a progress bar.

    `Dataset.chunk` makes bounds and 2-D coordinates lazy too, yet they decide what the graph is.
    """
    if variable.chunks is None:
        return np.asarray(variable.values)
    array = variable.data.rechunk(-1)
    key = (array.name, *[0] * array.ndim)
    return np.asarray(dask.local.get_sync(dask.array.optimize(array.dask, [key]), key, callbacks=()))
