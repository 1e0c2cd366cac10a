"""`ds.pargrid`: the package's functions as methods."""

from typing import Any

import xarray as xr

import pargrid


class Accessor:
    """Each method calls the pargrid function of the same name, with this object as its first argument."""

    def __init__(self, data: xr.Dataset | xr.DataArray) -> None:
        self._data: Any = data

    def standardize(self, **keywords: Any) -> xr.Dataset:
        return pargrid.standardize(self._data, **keywords)

    def estimate(self, *arguments: Any, **keywords: Any) -> xr.Dataset:
        return pargrid.estimate(self._data, *arguments, **keywords)

    def to_hourly(self, **keywords: Any) -> xr.Dataset:
        return pargrid.to_hourly(self._data, **keywords)

    def climatology(self, *arguments: Any, **keywords: Any) -> Any:
        return pargrid.climatology(self._data, *arguments, **keywords)

    def zonal_mean(self, *arguments: Any, **keywords: Any) -> Any:
        return pargrid.zonal_mean(self._data, *arguments, **keywords)

    def write(self, *arguments: Any, **keywords: Any) -> None:
        pargrid.write(self._data, *arguments, **keywords)


xr.register_dataset_accessor("pargrid")(Accessor)
xr.register_dataarray_accessor("pargrid")(Accessor)
