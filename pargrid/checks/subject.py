"""What is being checked, and how it is cut into bins: periods of about five days, by tiles of the grid.

Bins follow the calendar and the whole grid, never the chunks, so that the verdict does not depend on chunking.
"""

import math
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pargrid.core.arrays import Array

_MOST_TILES = 256


def periods_of(seconds: Array, scale: str) -> Array:
    """Numbered from 1970: months for monthly data; otherwise six to a month, starting on days 1, 6, ... 26."""
    day = seconds.astype("datetime64[s]").astype("datetime64[D]")
    month = day.astype("datetime64[M]")
    if scale == "monthly":
        return month.astype(np.int64)
    return 6 * month.astype(np.int64) + np.minimum((day - month).astype(np.int64) // 5, 5)


class Tiling:
    """Every dimension but time, cut into parts of nearly equal length."""

    def __init__(self, shape: Sequence[int]) -> None:
        self.shape, self.parts = tuple(shape), [1] * len(shape)
        for done, axis in enumerate(np.argsort(shape, kind="stable")):
            room = (_MOST_TILES / math.prod(self.parts)) ** (1 / (len(shape) - done))
            self.parts[axis] = min(shape[axis], int(room + 1e-9))

    def _starts(self, axis: int) -> Array:
        return np.arange(self.parts[axis]) * self.shape[axis] // self.parts[axis]

    def along(self, axis: int, index: Array) -> tuple[Array, Array]:
        """For positions along one axis: the part that each is in, and whether it is that part's middle."""
        edges = np.append(self._starts(axis), self.shape[axis])
        part = np.searchsorted(edges, index, "right") - 1
        return part, index == (edges[part] + edges[part + 1]) // 2

    def reduced(self, extreme: np.ufunc, values: Array) -> Array:
        """One number for each tile, from values that broadcast to the grid."""
        for axis in np.flatnonzero(np.array(values.shape) > 1).tolist():
            values = extreme.reduceat(values, self._starts(axis), axis)
        return np.broadcast_to(values, self.parts).ravel()


@dataclass(frozen=True)
class Subject:
    """One input, as a verdict needs to know it. It is small, since it travels with every task."""

    scale: str = field(compare=False)
    step_seconds: float = field(compare=False)
    dated: bool = field(compare=False)  # False for a climatology
    periods: Array = field(compare=False)
    tiling: Tiling = field(compare=False)
    extents: Array = field(compare=False)  # (tile, 4): south, north, west, east
    origins: tuple[Any, ...] = field(compare=False)  # the files, as datamodel.origins.Origin
    key: str = field(default_factory=lambda: uuid.uuid4().hex)

    @classmethod
    def of(
        cls,
        start: Array,
        end: Array,
        lat: Array,
        lon: Array,
        shape: Sequence[int],
        *,
        scale: str,
        dated: bool,
        origins: tuple[Any, ...],
    ) -> "Subject":
        """`lat` and `lon` broadcast to `shape`, which leaves out time."""
        tiling = Tiling(shape)
        extents = [tiling.reduced(extreme, axis) for axis in (lat, lon) for extreme in (np.fmin, np.fmax)]
        periods = np.unique(periods_of((start + end) / 2, scale))
        return cls(scale, float(np.median(end - start)), dated, periods, tiling, np.stack(extents, axis=1), origins)
