"""Any supported files into the data model."""

import glob
import os
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Unpack

import xarray as xr

from pargrid.core.cells import with_cell_edges
from pargrid.core.errors import InputError, check_format
from pargrid.core.keywords import Keywords, Reading
from pargrid.datamodel.joining import join
from pargrid.datamodel.place import locate
from pargrid.datamodel.plausibility import check_plausible
from pargrid.datamodel.provenance import FORMAT_KEY, FORMAT_VERSION, NOTES_KEY, SOURCES_KEY
from pargrid.datamodel.standardize import Part, finish, interpret, require_light
from pargrid.producers.names import find_variables
from pargrid.readers.gridded import chunked
from pargrid.readers.parsing import read_raw
from pargrid.regions.box import Box
from pargrid.regions.cropping import RegionLike, box_of, crop, cropped, not_covered

PathLike = str | os.PathLike[str]

_WEATHER_MARGIN = 1.0  # Degrees kept around a region until weather has been averaged onto its edge cells.


def open_dataset(
    paths: PathLike | Iterable[PathLike],
    *,
    region: RegionLike | None = None,
    check: bool = True,
    **keywords: Unpack[Keywords],
) -> xr.Dataset:
    """Open one file, several, or a pattern, as one lazy dataset in the data model.

    Reads NetCDF, Zarr, NASA POWER in every form, the SSE text grid, and station tables (CSV, text, xlsx).
    Known producers need no keywords. What cannot be known raises an InputError that names the keyword.

    Parameters
    ----------
    region
        Cut to "nigeria", a state, a GeoJSON file, or a box (west, south, east, north).
    check
        Compare a small sample with the top of the atmosphere, and refuse a wrong unit or clock.
    variable
        The input's name for GHI, or a mapping such as {"ghi": "SW", "relative_humidity": "HUM"}.
    units
        GHI's unit, or a mapping such as {"ghi": "W m-2", "ppfd": "umol m-2 s-1"}. Overrules the file.
    time_label
        What a stamp marks in its interval: "start", "middle", "end", or "instant".
    interval
        The period of each value, such as "1h", "1D" or "month". By default, the spacing of the stamps.
    utc_offset
        Hours by which the input's clock is ahead of UTC.
    lat, lon
        Degrees, or a mapping from station name to degrees, which also picks those stations.
    running_total
        Whether values are totals since 00 UTC, as in ERA5-Land.
    date_order, decimal, sheet
        For tables: "day-first" or "month-first"; "." or ","; the worksheet's name.
    """
    reading, files = Reading.of(keywords), _files(paths)
    box = None if region is None else box_of(region)
    parts: list[Part] = []
    sources: list[Hashable] = []
    for path in files:
        with _about(path.name):
            raw = read_raw(path, reading)
            if len(files) == 1 and box is None and _is_summary(raw):
                return _as_written(raw, path)
            sources += raw.data_vars
            if part := _part(raw, reading, box, margin=_WEATHER_MARGIN * (len(files) > 1)):
                parts.append(part)
            else:
                reading.note(f"input: nothing in {path.name} is used")

    name = files[0].name + (f" and {len(files) - 1} more" if len(files) > 1 else "")
    with _about(name):
        if box and not parts and any(line.startswith("region:") for line in reading.notes):
            raise not_covered(box)
        require_light({name for part in parts for name in part.ds.data_vars}, sources, reading)
        ds = _whole(parts, reading, box, check)
    ds.attrs.setdefault("input", ", ".join(path.name for path in files) if len(files) <= 20 else name)
    ds.encoding[SOURCES_KEY] = [str(path.resolve()) for path in files]
    return ds


def _is_summary(raw: xr.Dataset) -> bool:
    """Whether pargrid wrote it with time or place averaged away."""
    return FORMAT_KEY in raw.attrs and not ("lat" in raw.variables and {"time", "month"} & raw.variables.keys())


def _as_written(raw: xr.Dataset, path: Path) -> xr.Dataset:
    check_format(raw.attrs[FORMAT_KEY], FORMAT_VERSION, "It")
    ds = xr.decode_cf(raw, decode_timedelta=False).chunk()
    ds = ds.assign_coords({name: ds.variables[name].compute() for name in ds.variables if str(name).endswith("_bnds")})
    ds.encoding[SOURCES_KEY] = [str(path.resolve())]
    return ds


def open_raw(raw: xr.Dataset, box: Box) -> xr.Dataset:
    """`open_dataset`, for a known producer's store that is already open."""
    reading = Reading()
    if (part := _part(raw, reading, box, margin=0)) is None:
        raise not_covered(box)
    return _whole([part], reading, box, check=True)


def _whole(parts: list[Part], reading: Reading, box: Box | None, check: bool) -> xr.Dataset:
    ds = finish(join(parts, reading), reading)
    if box:
        ds = cropped(ds, box)
    if check and "ghi" in ds and not all(FORMAT_KEY in part.ds.attrs for part in parts):
        ds.attrs[NOTES_KEY] += "\n" + check_plausible(ds, reading.ghi_factor)
    return ds


def _part(raw: xr.Dataset, reading: Reading, box: Box | None, margin: float) -> Part | None:
    found = find_variables(raw, reading)
    if not found:
        return None
    located = with_cell_edges(locate(raw, reading))
    if box:
        reading.note(f"region: cut to {box}")
    ds = crop(located, box.widened(margin)) if box else located
    if ds is None:
        return None
    lead = found.get("ghi") or next(iter(found.values()))
    return interpret(chunked(ds, lead.source), found, reading, may_read=True)


def _files(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    if isinstance(paths, xr.Dataset | xr.DataArray):
        raise InputError("open_dataset takes paths. For data that is already open, use standardize.")
    files = []
    for given in [paths] if isinstance(paths, str | os.PathLike) else paths:
        path = Path(given).expanduser()
        matches = [path] if path.exists() else sorted(map(Path, glob.glob(str(path))))  # noqa: PTH207
        if not matches:
            raise InputError(f"{given}: no such file. Check the path; pargrid reads local files only.")
        files += matches
    if not files:
        raise InputError("No input was given. Pass one or more paths.")
    return files


@contextmanager
def _about(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from error.__cause__
    except OSError as error:
        raise InputError(f"{name}: it cannot be read ({error.strerror or error}). Check the file.") from error
    except RuntimeError as error:
        if "NetCDF" not in str(error):
            raise
        raise InputError(f"{name}: it is damaged ({error}). Download or copy it again.") from error
