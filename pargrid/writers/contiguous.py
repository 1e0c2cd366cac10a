"""Uncompressed NetCDF-4 variables, written outside the library's lock so that other threads can go on reading."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.core.deflated import HDF5_LOCK, hdf5_datasets

_BYTES_AT_ONCE = 2**18  # For larger writes Linux seeks huge pages, which took ten times as long on a virtual machine.


@dataclass(frozen=True)
class ContiguousVariable:
    """Its values lie in the file as they would in memory."""

    path: Path
    offset: int
    dtype: np.dtype

    def __setitem__(self, where: tuple[slice, ...], values: Array) -> None:
        """`where` cuts the first axis alone."""
        before = where[0].start * math.prod(np.shape(values)[1:]) if where else 0
        content = np.ascontiguousarray(values, self.dtype).reshape(-1).view(np.uint8).data
        with self.path.open("r+b") as stream:
            stream.seek(self.offset + before * self.dtype.itemsize)
            for first in range(0, len(content), _BYTES_AT_ONCE):
                stream.write(content[first : first + _BYTES_AT_ONCE])


def comes_in_whole_rows(variable: xr.Variable) -> bool:
    """Whether each computed chunk will be one run of bytes in the file."""
    return "chunksizes" not in variable.encoding and all(len(along) == 1 for along in (variable.chunks or ())[1:])


def contiguous_variables(path: Path, names: list[str]) -> list[ContiguousVariable]:
    """Each must have had a value written, which is when the library makes room for it."""
    with hdf5_datasets(path, names) as datasets, HDF5_LOCK:
        return [ContiguousVariable(path, dataset.id.get_offset(), dataset.dtype) for dataset in datasets]
