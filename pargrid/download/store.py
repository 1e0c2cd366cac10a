"""Hourly grids from POWER's Zarr store. Only the chunks that the region and years touch are mirrored."""

import contextlib
import json
import math
import shutil
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.core.errors import InputError, import_extra
from pargrid.core.progress import Progress
from pargrid.download import cache
from pargrid.download.http import Client
from pargrid.regions.box import Box
from pargrid.regions.cropping import cropped

_AXES = ("time", "lat", "lon")
_ABSENT = ".absent"  # Marks a chunk that the store lacks, which in Zarr means that it holds no values.


def _metadata(client: Client, url: str, mirror: Path, last_year: int) -> dict[str, Any]:
    manifest = mirror.with_suffix(".json")
    with contextlib.suppress(OSError, ValueError, KeyError):
        kept = json.loads(manifest.read_bytes())
        if cache.still_good(kept["accessed"], last_year):
            return dict(kept)
    document = client.get(f"{url}/.zmetadata", json.loads)
    if not isinstance(document, dict) or "metadata" not in document:
        raise InputError(f"{url} is not a consolidated Zarr v2 store. Check its address.")
    shutil.rmtree(mirror, ignore_errors=True)  # Chunks from another day may not match.
    document["accessed"] = cache.today().isoformat()
    cache.store(manifest, json.dumps(document).encode())
    return document


def _chunk_keys(metadata: dict[str, Any], name: str, positions: dict[str, Array]) -> list[str]:
    array, dims = metadata[f"{name}/.zarray"], metadata[f"{name}/.zattrs"]["_ARRAY_DIMENSIONS"]
    numbers = [
        np.unique(positions[dim] // chunk) if dim in positions else range(math.ceil(size / chunk))
        for dim, size, chunk in zip(dims, array["shape"], array["chunks"], strict=True)
    ]
    separator = "/" if array.get("dimension_separator") == "/" else "."
    return [f"{name}/{separator.join(map(str, index))}" for index in product(*numbers)]


def _mirror(client: Client, url: str, mirror: Path, keys: list[str]) -> None:
    with Progress("Fetching", len(keys)) as progress:
        for key in keys:
            path, marker = mirror / key, mirror / (key + _ABSENT)
            if not (path.exists() or marker.exists()):
                body = client.get(f"{url}/{key}", bytes)
                cache.store(marker if body is None else path, body or b"")
            progress.advance()


def from_store(
    client: Client, url: str, folder: Path, box: Box, years: range, parameters: list[str]
) -> tuple[xr.Dataset, str]:
    """The mirrored store, and the version and date to credit."""
    import_extra("zarr", "zarr", "Fetching hourly data")
    url = url.rstrip("/")
    mirror = folder / cache.digest(url) / f"hourly_{years[0]}_{years[-1]}.zarr"
    manifest = _metadata(client, url, mirror, years[-1])
    metadata = manifest["metadata"]
    for name in (*_AXES, *parameters):
        if f"{name}/.zarray" not in metadata:
            raise InputError(f"The hourly store has no {name}; it holds radiation only. Fetch weather by the day.")
    for key in (
        ".zgroup",
        ".zattrs",
        *(f"{name}/.z{part}" for name in (*_AXES, *parameters) for part in ("array", "attrs")),
    ):
        cache.store(mirror / key, json.dumps(metadata.get(key, {})).encode())
    _mirror(client, url, mirror, [key for axis in _AXES for key in _chunk_keys(metadata, axis, {})])

    whole = xr.open_dataset(mirror, engine="zarr", consolidated=False, chunks=None, zarr_format=2)[parameters]
    numbered = whole.assign_coords({f"{axis}_position": (axis, np.arange(whole.sizes[axis])) for axis in _AXES})
    cut = cropped(numbered.isel(time=np.flatnonzero(np.isin(whole["time"].dt.year, years))), box)
    if not cut.sizes["time"]:
        raise InputError(f"POWER's hourly store does not reach the years {years[0]} to {years[-1]}. Choose others.")
    positions = {axis: cut[f"{axis}_position"].values for axis in _AXES}
    _mirror(client, url, mirror, [key for name in parameters for key in _chunk_keys(metadata, name, positions)])

    if "utc" in url.rsplit("/", 1)[-1].lower():
        whole.attrs.setdefault("time_standard", "UTC")
    raw = whole.isel(time=slice(positions["time"][0], positions["time"][-1] + 1))
    version = whole.attrs.get("version", "of unstated version")
    return raw, f"hourly Zarr store {version}, accessed {manifest['accessed']}"
