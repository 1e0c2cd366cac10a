"""The measurements that models are judged by, opened through the public interface."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import pargrid

_UNITS = {
    "ghi": "W m-2",
    "dhi": "W m-2",
    "ppfd": "umol m-2 s-1",
    "ppfd_diffuse": "umol m-2 s-1",
    "relative_humidity": "%",
}
_HOURLY = {"time_label": "start"}
SITES: dict[str, tuple[str, dict[str, Any]]] = {
    "Bauchi": ("bauchi_hourly.csv", {"lat": 10.28526, "lon": 9.85059, "utc_offset": 1, **_HOURLY}),
    "Brasilia": ("brasilia_hourly.csv", {"lat": -15.601, "lon": -47.713, "utc_offset": 0, **_HOURLY}),
    "Dahra": ("dahra_daily.csv", {"lat": 15.4028, "lon": -15.4322}),
    "Tchizalamou": ("tchizalamou_daily.csv", {"lat": -4.2892, "lon": 11.6564}),
}
_FEWEST_DAYS = 20  # for a monthly mean


def station(folder: Path, name: str) -> xr.Dataset:
    file, keywords = SITES[name]
    return pargrid.open_dataset(folder / "ground" / file, units=_UNITS, **keywords).compute()


def _frame(ds: xr.Dataset) -> pd.DataFrame:
    return pd.DataFrame({name: values.values for name, values in ds.data_vars.items()}, ds["time"].values)


def _dataset(frame: pd.DataFrame, like: xr.Dataset, **keywords: Any) -> xr.Dataset:
    ds = frame.rename_axis("time").to_xarray()
    return pargrid.standardize(ds, units=_UNITS, lat=like["lat"].item(), lon=like["lon"].item(), **keywords)


def daily(hourly: xr.Dataset) -> xr.Dataset:
    """Means over local days that have all 24 hours."""
    offset = round(hourly["lon"].item() / 15)
    days = _frame(hourly).shift(offset, freq="h").resample("D")
    return _dataset(days.mean().where(days.count() == 24).dropna(how="all"), hourly, utc_offset=offset)


def monthly(days: xr.Dataset) -> xr.Dataset:
    """Means over the days that have both GHI and the measurement. A record of one year is pooled by month."""
    frame = _frame(days)
    frame = frame.dropna(subset=["ghi", "ppfd" if "ppfd" in frame else "dhi"])
    if len(frame) in (365, 366):
        means = frame.groupby(frame.index.month).mean().rename_axis("month").to_xarray()
        return pargrid.standardize(means, units=_UNITS, lat=days["lat"].item(), lon=days["lon"].item())
    months = frame.resample("MS")
    means = months.mean().where(months.count() >= np.maximum(_FEWEST_DAYS, months.count().max(axis=1).values[:, None]))
    return _dataset(means.dropna(how="all"), days, interval="month")


def ilorin(folder: Path) -> xr.Dataset:
    """Udo and Aro's twelve measured ratios of PPFD to GHI, on the SSE grid's GHI."""
    measured = pargrid.PAR_MODELS["udo-aro"]
    assert measured.station is not None
    sse = pargrid.open_dataset(folder / "power/22yr_swv_dwn.gz", region="nigeria")
    cell = sse.sel(lat=measured.station.lat, lon=measured.station.lon, method="nearest").compute()
    ppfd = cell["ghi"].values * np.array(measured.coefficients)
    return cell.assign(ppfd=("month", ppfd, {"units": _UNITS["ppfd"]}))


def power(folder: Path) -> xr.Dataset:
    """POWER's own monthly PAR and diffuse over the UAE: a satellite product, not a measurement."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pargrid.PargridWarning)
        return pargrid.open_dataset(sorted((folder / "power/uae_monthly").glob("*.csv"))).compute()


def all_records(folder: Path) -> dict[tuple[str, str], xr.Dataset]:
    """By reference and time step."""
    records = {}
    for name in SITES:
        ds = station(folder, name)
        if "time_label" in SITES[name][1]:
            records[name, "hourly"] = ds
            ds = daily(ds)
        records[name, "daily"] = ds
        if ds.sizes["time"] > 100:
            records[name, "monthly"] = monthly(ds)
    return records | {("Ilorin", "monthly"): ilorin(folder), ("POWER", "monthly"): power(folder)}
