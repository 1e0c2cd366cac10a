"""Filling the tally of one chunk, block by block."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from pargrid.checks.binning import Binning
from pargrid.checks.subject import Subject, periods_of
from pargrid.checks.tally import (
    BEST,
    BRIGHT,
    LIGHT,
    LIT,
    LOG_CLEARNESS,
    NIGHT,
    NOONWARD,
    STRAY,
    TOP,
    WESTWARD,
    Tally,
    widen,
)
from pargrid.core.arrays import Array
from pargrid.core.variables import SENSOR_OFFSET
from pargrid.fusing.deferred import defer
from pargrid.fusing.storing import Assignment, Total, store
from pargrid.solar.daylight import TWILIGHT
from pargrid.solar.places import Places
from pargrid.solar.steps import Steps

WELL_LIT = 80.0  # W m-2 at the top of the atmosphere; below it the clearness index is mostly noise.
_MARGIN = TWILIGHT["hourly"]
_STRONG_SUN = 200.0  # W m-2. A day with this much at the top owes nothing to twilight, so it gets no allowance.
_BRIEF = 900.0  # Seconds. The edge of a cloud can outshine the top of the atmosphere for about this long.


class Block(Protocol):
    """What the models compute anyway. Each array has time first, and is deferred."""

    steps: Steps
    places: Places
    shape: tuple[int, ...]
    dark: bool

    @property
    def doubtful(self) -> Array: ...
    @property
    def readings(self) -> Array: ...
    @property
    def extraterrestrial(self) -> Array: ...
    @property
    def clearness(self) -> Array: ...
    def impossible(self, name: str) -> Array: ...
    def by_step(self, values: Array) -> Array: ...
    def whole(self, values: Array) -> Array: ...


class Counter:
    """`count` each block of the chunk, and then ask for the `finished` tally."""

    def __init__(self, subject: Subject, steps: Steps, corner: Sequence[int], shape: Sequence[int]) -> None:
        """`corner` and `shape` place the chunk on the grid, and leave out time."""
        self._middle, self._has_clock = (steps.start + steps.end) / 2, subject.scale == "hourly"
        periods, self._rows = np.unique(periods_of(self._middle, subject.scale), return_inverse=True)
        self._binning = Binning.of_chunk(self._rows, subject.tiling, corner, shape)
        tiles = np.arange(len(subject.extents)).reshape(subject.tiling.parts)[self._binning.bins[1:]]
        self._tally = Tally.empty(periods, np.ravel(tiles), np.float64)
        self._bins = self._tally.bins.reshape(len(periods), *np.shape(tiles), -1)

    def count(
        self, block: Block, steps: Array, band: tuple[slice, ...] = (), alongside: Sequence[Assignment] = ()
    ) -> None:
        """`steps` and `band` place the block in the chunk. The work `alongside` is done in the same loop."""
        binning, impossible = self._binning.of_block(steps, band), block.impossible("ghi")
        found = binning.total(np.add, np.int32, impossible, where=block.doubtful)
        totals = {} if block.dark else self._of_days_shape(block, binning) | _of_lit_values(block, binning)
        store([found, *totals.values(), *alongside], block.shape)
        if any_impossible := found.array.any():
            self._count_excess(block, steps, binning, np.flatnonzero(np.broadcast_to(impossible, block.shape)))
        if any_impossible and block.dark:  # An ordinary night adds nothing.
            totals = self._of_days_shape(block, binning)
            store(totals.values(), block.shape)

        bins, tally = self._bins[binning.bins], self._tally
        for column, total in totals.items():
            total.combine(bins[..., column], binning.by_bin(total), out=bins[..., column])
        tally.any_value = bool(tally.any_value or bins[..., LIT].any() or not np.all(np.isnan(block.readings)))

    def _of_days_shape(self, block: Block, binning: Binning) -> dict[int, Total]:
        """At one cell of each tile."""
        if not self._has_clock:
            return {}
        ghi, top = block.readings, block.extraterrestrial
        counts = (ghi > _MARGIN) | ((top > 0) & (ghi >= SENSOR_OFFSET))
        light, angle = np.where(counts, ghi, 0), block.by_step(block.steps.greenwich_hour_angle).astype(ghi.dtype)
        cos_lon, sin_lon = (defer(each.astype(ghi.dtype)) for each in (block.places.cos_lon, block.places.sin_lon))
        noonward, westward = light * np.cos(angle), light * np.sin(angle)  # at Greenwich
        sums = {
            LIGHT: light,
            TOP: np.where(counts, top, 0),
            NIGHT: np.where(top > 0, 0, light),
            NOONWARD: noonward * cos_lon - westward * sin_lon,
            WESTWARD: westward * cos_lon + noonward * sin_lon,
        }
        return {name: binning.total(np.add, np.float32, values, binning.middle_rows) for name, values in sums.items()}

    def _count_excess(self, block: Block, steps: Array, binning: Binning, impossible: Array) -> None:
        self._tally.impossible += len(impossible)
        cells = np.unravel_index(impossible, block.shape)
        value, top = block.whole(block.readings)[cells], block.whole(block.extraterrestrial)[cells]
        allowed = np.where(block.steps.end - block.steps.start < _BRIEF, 1.5, 1.1)
        excess = value > allowed[cells[0]] * top + _MARGIN
        if not self._has_clock:
            excess |= (top > _STRONG_SUN) & (value > top)
        value, top = value[excess], top[excess]
        bins, high = [part[index[excess]] for part, index in zip(binning.parts, cells, strict=True)], top > WELL_LIT
        np.add.at(self._bins, (*bins, np.where(high, BRIGHT, STRAY)), 1.0)
        logs = np.log(value[high] / top[high], dtype=float)
        np.add.at(self._bins, (*(index[high] for index in bins), LOG_CLEARNESS), logs)
        steps = steps[np.flatnonzero(np.bincount(cells[0][excess]))]
        widen(self._tally.excess, self._rows[steps], self._middle[steps, None])

    def finished(self) -> Tally:
        widen(self._tally.seen, self._rows, self._middle[:, None])
        return self._tally


def _of_lit_values(block: Block, binning: Binning) -> dict[int, Total]:
    lit = (block.extraterrestrial > WELL_LIT) & ~np.isnan(block.clearness)
    best = np.where(lit, block.clearness, 0)
    return {LIT: binning.total(np.add, np.int32, lit), BEST: binning.total(np.maximum, np.float32, best)}
