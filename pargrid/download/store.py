"""Hourly grids from POWER's Zarr store. Only the chunks that the region and years touch are mirrored."""

import datetime
import json
import math
from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path

import numpy as np
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.core.errors import InputError, import_extra
from pargrid.core.progress import Progress
from pargrid.download import cache
from pargrid.download.http import Client
from pargrid.download.mirror import AXES, Mirror, first_mirrors
from pargrid.regions.box import Box
from pargrid.regions.cropping import cropped

Wanted = Mapping[str, datetime.date | None]  # each chunk's key, and the last day that is needed of it


def _current(client: Client, url: str, path: Path, older: Sequence[Mirror], last_year: int) -> Mirror:
    """With the newest metadata on hand, or the store's own if that was fetched while the years were provisional."""
    known = filter(None, [Mirror.found_at(path), *older])
    manifest = max((mirror.manifest for mirror in known), key=lambda kept: kept["accessed"], default=None)
    if manifest and cache.still_good(manifest["accessed"], cache.end_of(last_year)):
        return Mirror(path, manifest)
    document = client.get(f"{url}/.zmetadata", json.loads)
    if not isinstance(document, dict) or "metadata" not in document:
        raise InputError(f"{url} is not a consolidated Zarr v2 store. Check its address.")
    return Mirror(path, document | {"accessed": cache.today().isoformat()})


def _chunks(mirror: Mirror, name: str, positions: Mapping[str, Array], days: Array | None = None) -> Wanted:
    """Those that hold these positions. `days` are the dates of the positions in time."""
    array, dims = mirror.metadata[f"{name}/.zarray"], mirror.metadata[f"{name}/.zattrs"]["_ARRAY_DIMENSIONS"]
    numbers = [
        np.unique(positions[dim] // chunk) if dim in positions else range(math.ceil(size / chunk))
        for dim, size, chunk in zip(dims, array["shape"], array["chunks"], strict=True)
    ]
    separator = "/" if array.get("dimension_separator") == "/" else "."

    def last_day(index: tuple[int, ...]) -> datetime.date | None:
        if days is None:
            return None
        along = dims.index("time")
        return days[np.searchsorted(positions["time"], (index[along] + 1) * array["chunks"][along]) - 1].item()

    return {f"{name}/{separator.join(map(str, index))}": last_day(index) for index in product(*numbers)}


def _fill(client: Client, url: str, mirror: Mirror, older: Sequence[Mirror], arrays: Sequence[Wanted]) -> None:
    with Progress("Fetching", sum(map(len, arrays))) as progress:
        for key, last_day in (item for wanted in arrays for item in wanted.items()):
            if not (mirror.holds(key, last_day) or any(mirror.takes_from(old, key, last_day) for old in older)):
                mirror.keep(key, client.get(f"{url}/{key}", bytes) or b"", cache.today().isoformat())
            progress.advance()


def from_store(
    client: Client, url: str, folder: Path, box: Box, years: range, parameters: list[str]
) -> tuple[xr.Dataset, str]:
    """The mirrored store, and the version and date to credit."""
    import_extra("zarr", "zarr", "Fetching hourly data")
    url = url.rstrip("/")
    older = list(first_mirrors(folder / "v1" / cache.digest(url)))
    mirror = _current(client, url, folder / "v2" / cache.digest(url) / "hourly.zarr", older, years[-1])
    for name in (*AXES, *parameters):
        if f"{name}/.zarray" not in mirror.metadata:
            raise InputError(f"The hourly store has no {name}; it holds no weather. Fetch that by the day.")
    mirror.describe([*AXES, *parameters])
    _fill(client, url, mirror, older, [_chunks(mirror, axis, {}) for axis in AXES])

    whole = mirror.open(parameters)
    numbered = whole.assign_coords({f"{axis}_position": (axis, np.arange(whole.sizes[axis])) for axis in AXES})
    cut = cropped(numbered.isel(time=np.flatnonzero(np.isin(whole["time"].dt.year, years))), box)
    if not cut.sizes["time"]:
        raise InputError(f"POWER's hourly store does not reach the years {years[0]} to {years[-1]}. Choose others.")
    positions = {axis: cut[f"{axis}_position"].values for axis in AXES}
    arrays = [_chunks(mirror, name, positions, cut["time"].values.astype("datetime64[D]")) for name in parameters]
    _fill(client, url, mirror, older, arrays)

    if "utc" in url.rsplit("/", 1)[-1].lower():
        whole.attrs.setdefault("time_standard", "UTC")
    raw = whole.isel(time=slice(positions["time"][0], positions["time"][-1] + 1))
    accessed = max(receipt.accessed for wanted in arrays for key in wanted if (receipt := mirror.receipt(key)))
    return raw, f"hourly Zarr store {whole.attrs.get('version', 'of unstated version')}, accessed {accessed}"
