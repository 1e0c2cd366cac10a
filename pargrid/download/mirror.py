"""A partial copy of a Zarr v2 store, which remembers when each chunk was fetched."""

import contextlib
import datetime
import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from pargrid.download import cache

AXES = ("time", "lat", "lon")
_MEANING = ("_ARRAY_DIMENSIONS", "_FillValue", "scale_factor", "add_offset", "units")


class Receipt(NamedTuple):
    accessed: str
    layout: str  # see `Mirror.layout`
    size: int  # 0 for a chunk that the store lacks, which in Zarr means that it holds no values


@dataclass(frozen=True)
class Mirror:
    path: Path
    manifest: dict[str, Any]  # the store's consolidated metadata, and the day it was `accessed`

    @classmethod
    def found_at(cls, path: Path) -> "Mirror | None":
        with contextlib.suppress(OSError, ValueError, TypeError):
            manifest = json.loads(path.with_suffix(".json").read_bytes())
            if {"accessed", "metadata"} <= set(manifest):
                return cls(path, manifest)
        return None

    @property
    def metadata(self) -> Any:
        return self.manifest["metadata"]

    def describe(self, names: list[str]) -> None:
        """Write the manifest, and what Zarr needs to open these arrays."""
        cache.store(self.path.with_suffix(".json"), json.dumps(self.manifest).encode())
        for key in (".zgroup", ".zattrs", *(f"{name}/.z{part}" for name in names for part in ("array", "attrs"))):
            cache.store(self.path / key, json.dumps(self.metadata.get(key, {})).encode())

    def open(self, names: list[str]) -> xr.Dataset:
        others = [path.name for path in self.path.iterdir() if path.name not in (*names, *AXES)]
        options: dict[str, Any] = {"consolidated": False, "chunks": None, "zarr_format": 2, "drop_variables": others}
        return xr.open_dataset(self.path, engine="zarr", **options)

    @cached_property
    def _origin(self) -> str:
        axes = self.open([])
        return str([axes["time"].values[0], axes["lat"].values.tolist(), axes["lon"].values.tolist()])

    def layout(self, name: str) -> str:
        """A digest of all that gives a chunk its meaning. A store that only grows in time keeps it."""
        array, attrs = self.metadata[f"{name}/.zarray"], self.metadata[f"{name}/.zattrs"]
        facts = [array, attrs] if name in AXES else [array | {"shape": self._origin}, list(map(attrs.get, _MEANING))]
        return cache.digest(json.dumps(facts, sort_keys=True))

    def _receipt_path(self, key: str) -> Path:
        return self.path.with_suffix(".receipts") / key

    def receipt(self, key: str) -> Receipt | None:
        """None unless the chunk is as it was fetched."""
        with contextlib.suppress(OSError, ValueError, TypeError):
            receipt, chunk = Receipt(*json.loads(self._receipt_path(key).read_bytes())), self.path / key
            if receipt.size == (chunk.stat().st_size if chunk.exists() else 0):
                return receipt
        return None

    def holds(self, key: str, last_day: datetime.date | None) -> bool:
        """Whether the chunk is here, with final values up to that day. An axis has no last day."""
        return self._suits(self.receipt(key), key, last_day)

    def takes_from(self, other: "Mirror", key: str, last_day: datetime.date | None) -> bool:
        """Copy the chunk, if the other mirror holds it."""
        if (receipt := other.receipt(key)) and self._suits(receipt, key, last_day):
            self.keep(key, (other.path / key).read_bytes() if receipt.size else b"", receipt.accessed)
            return True
        return False

    def _suits(self, receipt: Receipt | None, key: str, last_day: datetime.date | None) -> bool:
        if receipt is None or receipt.layout != self.layout(key.split("/")[0]):
            return False
        return last_day is None or cache.still_good(receipt.accessed, last_day)

    def keep(self, key: str, content: bytes, accessed: str) -> None:
        self._receipt_path(key).unlink(missing_ok=True)
        if content:
            cache.store(self.path / key, content)
        else:
            (self.path / key).unlink(missing_ok=True)
        receipt = Receipt(accessed, self.layout(key.split("/")[0]), len(content))
        cache.store(self._receipt_path(key), json.dumps(receipt).encode())


class FirstMirror(Mirror):
    """Format 1, which is only read: one mirror for each span of years, with one date for all its chunks."""

    def receipt(self, key: str) -> Receipt | None:
        chunk = self.path / key
        with contextlib.suppress(OSError, ValueError, KeyError):
            if chunk.exists() or (self.path / f"{key}.absent").exists():
                size = chunk.stat().st_size if chunk.exists() else 0
                return Receipt(self.manifest["accessed"], self.layout(key.split("/")[0]), size)
        return None


def first_mirrors(folder: Path) -> Iterator[Mirror]:
    return filter(None, map(FirstMirror.found_at, sorted(folder.glob("hourly_*.zarr"))))
