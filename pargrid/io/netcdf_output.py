"""NetCDF, written by this process alone: HDF5 cannot be shared between workers, nor survive a killed one."""

import math
from pathlib import Path
from typing import Any

import dask
import dask.array as da
import netCDF4
import xarray as xr
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from pargrid.running import active_client, computing, stream_from_cluster

_HDF5_LOCK: Any = NETCDF4_PYTHON_LOCK  # The one that xarray holds while other threads read the inputs.
_STORED_CHUNK_CELLS = 500_000


def _compression(variable: xr.Variable) -> dict[str, Any]:
    """Stored chunks that tile the computed ones, so that none is compressed twice."""
    sizes = [chunks[0] for chunks in variable.chunks] if variable.chunks else list(variable.shape)
    most = max(1, _STORED_CHUNK_CELLS // math.prod(sizes[1:]))
    sizes[0] = next(n for n in range(min(most, sizes[0]), 0, -1) if sizes[0] % n == 0)
    return {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": tuple(sizes)}


def write_netcdf(ds: xr.Dataset, path: Path, compress: bool) -> None:
    lazy = {}
    for name, variable in ds.variables.items():
        if name in ds.data_vars and variable.chunks and variable.dtype.kind in "fiu":
            lazy[name] = variable.data
        else:
            variable.load()
        if compress and name in ds.data_vars and variable.size > 1000:
            variable.encoding |= _compression(variable)

    # xarray lays out the file and writes whatever is not lazy; its write of the rest is never computed.
    with dask.config.set(scheduler="synchronous"):
        ds.to_netcdf(path, engine="netcdf4", compute=False)
    with _HDF5_LOCK:
        file = netCDF4.Dataset(path, "a")
        file.set_auto_maskandscale(False)
        file.set_fill_off()
    try:
        if client := active_client():
            for name, where, block in stream_from_cluster(client, lazy):
                with _HDF5_LOCK:
                    file[name][where] = block
        elif lazy:
            with computing("Writing"):
                da.store(list(lazy.values()), [file[name] for name in lazy], lock=_HDF5_LOCK)
    finally:
        with _HDF5_LOCK:
            file.close()
