"""Seeded sunlight in files like those that the Climate Data Store delivers."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.workload import sunlight

SECONDS = 3600  # ERA5 holds each hour's total, stamped at its end.


def write_like_era5(ds: xr.Dataset, path: Path) -> Path:
    """By the netCDF library, with zlib, in chunks of a day."""
    ghi = ds["ghi"].isel(lat=slice(None, None, -1))
    coords = {
        "valid_time": ("valid_time", ds["time_bnds"].values[:, 1], {"standard_name": "time"}),
        "latitude": ("latitude", ghi["lat"].values, {"units": "degrees_north"}),
        "longitude": ("longitude", ghi["lon"].values, {"units": "degrees_east"}),
    }
    ssrd = xr.DataArray(ghi.values * np.float32(SECONDS), coords, tuple(coords), "ssrd", {"units": "J m**-2"})
    encoding = {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": (24, *ssrd.shape[1:])}
    ssrd.to_netcdf(path, encoding={"ssrd": encoding, "valid_time": {"units": "seconds since 1970-01-01"}})
    return path


def write_months(count: int, degrees: float, folder: Path) -> list[Path]:
    """Hours from January 2001, a month to a file."""
    folder.mkdir()
    return [
        write_like_era5(sunlight(24 * month.days_in_month, degrees, start=str(month)), folder / f"{month}.nc")
        for month in pd.period_range("2001", periods=count, freq="M")
    ]
