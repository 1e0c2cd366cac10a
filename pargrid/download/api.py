"""Daily and monthly grids from POWER's regional API."""

import contextlib
import json
import math
from functools import partial
from itertools import pairwise, product
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from pargrid.core.errors import InputError
from pargrid.core.progress import Progress
from pargrid.download import cache
from pargrid.download.http import Client
from pargrid.download.messages import messages_in
from pargrid.regions.box import Box

_NARROWEST, _WIDEST = 2, 10  # degrees a side


def _spans(lowest: float, highest: float, limit: int) -> list[tuple[int, int]]:
    first = min(math.floor(lowest), limit - _NARROWEST)
    width = max(math.ceil(highest) - first, _NARROWEST)
    count = math.ceil(width / _WIDEST)
    return list(pairwise(first + width * n // count for n in range(count + 1)))


def tiles(box: Box) -> list[Box]:
    """The fewest boxes with whole-degree edges, of a size that the service takes."""
    columns = _spans(box.west, min(box.east, 180), 180) if box.west < 180 else []
    columns += _spans(max(box.west, 180) - 360, box.east - 360, 180) if box.east > 180 else []
    return [
        Box(west, south, east, north) for south, north in _spans(box.south, box.north, 90) for west, east in columns
    ]


def _query(step: str, parameter: str, year: int, tile: Box) -> str:
    last_day = min(f"{year}1231", f"{cache.today():%Y%m%d}")
    keys = {
        "parameters": parameter,
        "community": "RE",
        "start": year if step == "monthly" else f"{year}0101",
        "end": year if step == "monthly" else last_day,
        "format": "json",
        "time-standard": "UTC",
        "latitude-min": tile.south,
        "latitude-max": tile.north,
        "longitude-min": tile.west,
        "longitude-max": tile.east,
    }
    return urlencode(keys)


def _checked(body: bytes, parameter: str) -> dict[str, Any]:
    document = json.loads(body)
    try:
        complete = document["features"] and all(f["properties"]["parameter"][parameter] for f in document["features"])
    except (KeyError, TypeError):
        complete = False
    if not complete:
        said = messages_in(document) or "It gave no reason."
        raise InputError(f"POWER answered without {parameter}. {said} Choose other parameters, or other years.")
    return dict(document)


def _document(client: Client, url: str, path: Path, parameter: str, year: int) -> dict[str, Any]:
    with contextlib.suppress(OSError, ValueError, KeyError):  # Absent or damaged: fetch it.
        kept = _checked(path.read_bytes(), parameter)
        if cache.still_good(kept["pargrid_accessed"], year):
            return kept
    document = client.get(url, partial(_checked, parameter=parameter))
    if document is None:
        raise InputError(f"{url.split('?')[0]} does not exist (404). Check the API's address.")
    document["pargrid_accessed"] = cache.today().isoformat()
    cache.store(path, json.dumps(document, separators=(",", ":")).encode())
    return document


def from_api(
    client: Client, base: str, folder: Path, box: Box, years: range, step: str, parameters: list[str]
) -> tuple[list[Path], str]:
    """The cached answers, and the version and date to credit."""
    route = f"{base.rstrip('/')}/{step}/regional"
    wanted = list(product(years, parameters, tiles(box)))
    paths, accessed, versions = [], set(), set()
    with Progress("Fetching", len(wanted)) as progress:
        for year, parameter, tile in wanted:
            path = folder / cache.digest(route) / f"{step}_{parameter}_{year}_{'_'.join(map(str, tile))}.json"
            document = _document(client, f"{route}?{_query(step, parameter, year, tile)}", path, parameter, year)
            paths.append(path)
            accessed.add(document["pargrid_accessed"])
            versions.add(str(document.get("header", {}).get("api", {}).get("version", "of unstated version")))
            progress.advance()
    return paths, f"{step} API {', '.join(sorted(versions))}, accessed {max(accessed)}"
