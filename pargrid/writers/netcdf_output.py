"""NetCDF, written by this process alone: HDF5 cannot be shared between workers, nor survive a killed one."""

import math
from pathlib import Path
from typing import Any

import dask.array as da
import netCDF4
import xarray as xr
from xarray.backends.common import ArrayWriter
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK, NetCDF4DataStore

from pargrid.core.running import active_client, computing, stream_from_cluster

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

    with _HDF5_LOCK:
        file = netCDF4.Dataset(path, "w")
        file.set_fill_off()  # Every value is about to be written; filling first would write the file twice.
    try:
        # xarray lays out the file and writes what is in memory. What is lazy it only lists, in the writer.
        ds.dump_to_store(NetCDF4DataStore(file), writer=ArrayWriter())
        file.set_auto_maskandscale(False)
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
