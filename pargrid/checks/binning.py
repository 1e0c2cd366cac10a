"""Which bin each cell of a chunk or block falls in, and totals by bin."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from pargrid.checks.subject import Tiling
from pargrid.core.arrays import Array, once
from pargrid.fusing.deferred import defer
from pargrid.fusing.storing import Total


@dataclass
class Binning:
    """Along each axis, time first: the part that each position is in. A bin is one part of every axis."""

    parts: Sequence[Array]
    is_middle: Sequence[Array]  # of its part; for each axis but time

    @classmethod
    def of_chunk(cls, period: Array, tiling: Tiling, corner: Sequence[int], shape: Sequence[int]) -> "Binning":
        along = [tiling.along(axis, first + np.arange(shape[axis])) for axis, first in enumerate(corner)]
        return cls([period, *(part for part, _ in along)], [is_middle for _, is_middle in along])

    def of_block(self, steps: Array, band: tuple[slice, ...]) -> "Binning":
        """Its parts are counted from the chunk's first."""
        within = [*band, *[slice(None)] * (len(self.is_middle) - len(band))]
        parts = [(part - part[0])[own] for part, own in zip(self.parts[1:], within, strict=True)]
        return Binning([self.parts[0][steps], *parts], [m[own] for m, own in zip(self.is_middle, within, strict=True)])

    @once
    def bins(self) -> tuple[slice, ...]:
        return tuple(slice(part.min(), part.max() + 1) for part in self.parts)

    @once
    def _leading(self) -> list[Array]:
        """Cells side by side are worked at once, so the last axis of a grid is not totalled until afterwards."""
        axes = range(max(len(self.parts) - 1, 1))
        return [self.parts[axis] - self.bins[axis].start for axis in axes]

    @once
    def middle_rows(self) -> Array:
        """Where there is a tile's middle cell somewhere along the last axis."""
        return defer(reduce(np.logical_and.outer, self.is_middle[:-1], np.ones((), bool))[..., None])

    def total(self, combine: np.ufunc, kind: type, values: Any, where: Array | None = None) -> Total:
        grouped = len(self._leading)
        shape = [*(bins.stop - bins.start for bins in self.bins[:grouped]), *map(len, self.parts[grouped:])]
        return Total(combine, np.zeros(shape, kind), self._leading, values, where)

    def by_bin(self, total: Total) -> Array:
        """Of a total that has been stored. One that was taken in the `middle_rows` is of the middle cells alone."""
        if not self.is_middle:
            return total.array
        array = np.where(self.is_middle[-1], total.array, 0) if total.where is self.middle_rows else total.array
        return total.combine.reduceat(array, self._first_columns, axis=-1)

    @once
    def _first_columns(self) -> Array:
        return np.flatnonzero(np.diff(self.parts[-1], prepend=-1))
