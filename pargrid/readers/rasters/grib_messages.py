"""The messages of a GRIB file: what each says of itself, and its values when they are wanted."""

import threading
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.core.errors import InputError, import_extra
from pargrid.readers.stored import damaged

_LOCK = threading.Lock()  # ecCodes keeps one switch, for all threads, on messages that hold several fields.
_NEAR_GROUND = ("surface", "heightAboveGround")
_CORNERS = [f"{axis}Of{end}GridPointInDegrees" for end in ("First", "Last") for axis in ("latitude", "longitude")]
_SECONDS_IN = {0: 60, 1: 3600, 2: 86400, 10: 10800, 11: 21600, 12: 43200, 13: 1, 14: 900, 15: 1800}  # by step unit
_NCEP_GHI = ("kwbc", 1, 204)  # centre, edition and parameter: ecCodes has no name for it


@dataclass(frozen=True)
class Field:
    """Where a message is. It is a `stacks.Map`."""

    path: str
    offset: int | tuple[int, int]
    modified: int  # So that Dask can tell a file from its replacement.

    def message(self) -> Any:
        from cfgrib import Message

        with Path(self.path).open("rb") as stream:
            return Message.from_file(stream, self.offset, errors="raise")

    @staticmethod
    def read(maps: Sequence["Field"], window: tuple[slice, ...]) -> list[Array]:
        return [field._values()[window].copy() for field in maps]

    def _values(self) -> Array:
        from eccodes import CodesInternalError

        try:
            with _LOCK:
                message = self.message()
                values = np.array(message["values"], np.float32, ndmin=1)
                values[values == np.float32(message["missingValue"])] = np.nan
                values = _as_map(message, values)
                if values.ndim == 2 and message.get("alternativeRowScanning"):
                    lines = values.T if message.get("jPointsAreConsecutive") else values
                    lines[1::2] = lines[1::2, ::-1].copy()
        except (CodesInternalError, EOFError) as error:
            raise InputError(f"{Path(self.path).name} is damaged ({error}). Download or copy it again.") from error
        return values


@dataclass(frozen=True)
class Header:
    field: Field
    name: str
    units: str
    statistic: str  # "instant", "accum", "avg", or such as "avgad" for a mean over many forecasts
    centre: str
    archive: str  # ECMWF's class, such as "ea" for ERA5; empty for other centres
    stream: str
    member: int | None  # None for an ensemble's mean
    grid: Hashable
    issued: np.datetime64
    start: np.datetime64
    end: np.datetime64


def scan(path: Path) -> list[Header]:
    """The fields at or near the ground. No index is written."""
    cfgrib = import_extra("cfgrib", "grib", "Reading GRIB")
    from eccodes import CodesInternalError

    where, modified = str(path.resolve()), path.stat().st_mtime_ns
    try:
        with _LOCK:
            return [
                _header(message, Field(where, offset, modified))
                for offset, message in cfgrib.FileStream(where, errors="raise").items()
                if _is_wanted(message)
            ]
    except (CodesInternalError, EOFError, KeyError, ValueError) as error:
        raise InputError(f"It is {damaged(error)}") from error


def _is_wanted(message: Any) -> bool:
    """Not the upper air, extremes within a step, an ensemble's spread, or spherical harmonics."""
    return (
        message["typeOfLevel"] in _NEAR_GROUND
        and message["level"] <= 2
        and message["stepType"].startswith(("instant", "accum", "avg"))
        and message.get("dataType") != "es"
        and message.get("derivedForecast", 0) in (0, 1)
        and message["gridType"] != "sh"
    )


def _header(message: Any, field: Field) -> Header:
    name, units, statistic, centre = (message[key] for key in ("cfVarName", "units", "stepType", "centre"))
    if name == "unknown" and (centre, message["edition"], message.get("indicatorOfParameter")) == _NCEP_GHI:
        name, units = "dswrf", "W m**-2"
    if statistic == "accum" and units == "W m**-2":  # GRIB names the flux's unit, even for its sum over time.
        units = "J m**-2"
    date, time = f"{message['dataDate']:08d}", f"{message['dataTime']:04d}"
    issued = np.datetime64(f"{date[:4]}-{date[4:6]}-{date[6:]}T{time[:2]}:{time[2:]}", "s")
    start, end = (
        issued + message[f"{edge}Step:int"] * _SECONDS_IN[message["stepUnits:int"]] for edge in ("start", "end")
    )
    is_mean = message.get("dataType") == "em" or message.get("derivedForecast") is not None
    corners = tuple(round(message.get(key, 0) % 360, 3) for key in _CORNERS)
    return Header(
        field,
        name,
        units,
        statistic,
        centre,
        message.get("marsClass:str", ""),
        message.get("marsStream:str", ""),
        None if is_mean else message.get("number", 0),
        (message["gridType"], message["numberOfPoints"], corners),
        issued,
        start,
        end,
    )


def _as_map(message: Any, values: Array) -> Array:
    """(row, column), unless the rows differ in length."""
    columns, rows = (message.get(f"N{axis}", 0) for axis in "xy")
    if rows * columns != values.size:
        return values
    return values.reshape(columns, rows).T if message.get("jPointsAreConsecutive") else values.reshape(rows, columns)


def places(field: Field) -> xr.Dataset:
    """`lat` and `lon`, whose dimensions, in that order, are those of the field's values."""
    from eccodes import CodesInternalError

    with _LOCK:
        message = field.message()
        kind = message["gridType"]
        try:
            lat, lon = (_as_map(message, np.array(message[key], float, ndmin=1)) for key in ("latitudes", "longitudes"))
        except (CodesInternalError, KeyError) as error:
            raise InputError(
                f"Its grid ({kind}) comes with no latitudes and longitudes. Download it on a regular grid."
            ) from error
    if kind in ("regular_ll", "regular_gg"):
        lon = np.unwrap(lon[0], period=360)
        return xr.Dataset(coords={"lat": lat[:, 0].round(6), "lon": (lon - 360 * (lon.max() > 360)).round(6)})
    dims = ("y", "x") if lat.ndim == 2 else ("cell",)
    return xr.Dataset(coords={"lat": (dims, lat), "lon": (dims, (lon + 180) % 360 - 180)})
