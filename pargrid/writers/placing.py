"""What GDAL, QGIS and CDO need to place a grid on the Earth."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from pargrid.core.cells import is_regular
from pargrid.readers.own_files import LAT_LON_MAPPING

_WGS_84 = {
    "long_name": "coordinate reference system",
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
    "longitude_of_prime_meridian": 0.0,
    "crs_wkt": 'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],'
    'UNIT["degree",0.0174532925199433],AXIS["Latitude",NORTH],AXIS["Longitude",EAST],AUTHORITY["EPSG","4326"]]',
}


def place_dims(ds: xr.Dataset) -> list[Hashable]:
    """The dimensions that lat and lon vary along: a grid's rows before its columns."""
    dims = list(dict.fromkeys(dim for axis in ("lat", "lon") if axis in ds.coords for dim in ds[axis].dims))
    return sorted(dims, key=lambda dim: _is_x(ds[dim]))


def _is_x(axis: xr.DataArray) -> bool:
    named = axis.attrs.get("standard_name") in ("projection_x_coordinate", "grid_longitude")
    return named or axis.attrs.get("axis") == "X" or axis.name == "x"


def placed(ds: xr.Dataset) -> xr.Dataset:
    """With `axis` on a grid's axes, and `grid_mapping` on its variables: the input's own, or else WGS 84."""
    dims = place_dims(ds)
    mapping = next((name for name, v in ds.variables.items() if not v.ndim and "grid_mapping_name" in v.attrs), None)
    if len(dims) == 2 and mapping is None and is_regular(ds):
        mapping, ds = LAT_LON_MAPPING, ds.assign({LAT_LON_MAPPING: ((), np.int32(0), _WGS_84)})
    if len(dims) == 2:
        for dim, axis in zip(dims, "YX", strict=True):
            if dim in ds.coords:
                ds[dim].attrs["axis"] = axis
    for name, variable in ds.variables.items():
        variable.attrs.pop("grid_mapping", None)
        if mapping and name in ds.data_vars and dims and set(dims) <= set(variable.dims):
            variable.attrs["grid_mapping"] = mapping
    return ds.set_coords(mapping) if mapping else ds
