"""Filling the tally of one chunk, block by block."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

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
from pargrid.core.compiling import gather, kernel, lanes, where
from pargrid.core.variables import SENSOR_OFFSET
from pargrid.solar.daylight import TWILIGHT
from pargrid.solar.steps import Steps

WELL_LIT = 80.0  # W m-2 at the top of the atmosphere; below it the clearness index is mostly noise.
_MARGIN = TWILIGHT["hourly"]
_SHAPE = np.array([LIGHT, TOP, NIGHT, NOONWARD, WESTWARD])
_STRONG_SUN = 200.0  # W m-2. A day with this much at the top owes nothing to twilight, so it gets no allowance.
_BRIEF = 900.0  # Seconds. The edge of a cloud can outshine the top of the atmosphere for about this long.


class Block(Protocol):
    """What the models compute anyway. Each array has time first."""

    @property
    def dark(self) -> bool: ...
    @property
    def readings(self) -> Array: ...
    @property
    def cos_zenith(self) -> Array: ...
    @property
    def clearness(self) -> Array: ...
    @property
    def any_impossible_ghi(self) -> bool: ...
    def impossible(self, name: str) -> Array: ...


class Counter:
    """`begin` a band of the chunk, `count` that band's blocks, and so on until `finished`."""

    def __init__(self, subject: Subject, steps: Steps, corner: Sequence[int], shape: Sequence[int]) -> None:
        """`corner` and `shape` place the chunk on the grid, and leave out time."""
        self._middle, self._has_clock = (steps.start + steps.end) / 2, subject.scale == "hourly"
        periods, self._rows = np.unique(periods_of(self._middle, subject.scale), return_inverse=True)
        tile, self._is_middle = subject.tiling.of(corner, shape)
        present = np.bincount(tile.ravel()) > 0
        self._tile = (np.cumsum(present, dtype=np.uint16) - np.uint16(1))[tile]
        self._tally = Tally.empty(periods, np.flatnonzero(present), np.float64)

        angle = steps.greenwich_hour_angle
        self._sun = np.stack([steps.normal_irradiance, np.cos(angle), np.sin(angle)], axis=1)
        self._allowed = np.where(steps.end - steps.start < _BRIEF, 1.5, 1.1)
        self._open_row = np.full(1, -1)

    def begin(self, band: tuple[slice, ...], lon: Array) -> None:
        self._close()
        tile = np.asarray(self._tile[band])
        self._tiles, self._running = tile.ravel(), np.zeros((2, tile.size), np.float32)
        self._probes = np.flatnonzero(self._is_middle[band]).astype(np.uint32)
        self._shapes = np.zeros((len(self._tally.periods) * self._has_clock, len(_SHAPE), len(self._probes)))
        angle = np.radians(np.broadcast_to(lon, tile.shape).flat[self._probes])
        self._meridians = np.stack([np.cos(angle), np.sin(angle)])

    def count(self, steps: slice, block: Block) -> None:
        tally = self._tally
        tally.any_value = tally.any_value or not np.isnan(block.readings).all()
        if block.dark and not block.any_impossible_ghi:
            return
        sun, rows = self._sun[steps], self._rows[steps]
        ghi, cos_zenith, clearness = (
            a.reshape(len(a), -1) for a in (block.readings, block.cos_zenith, block.clearness)
        )
        _count_lit(cos_zenith, clearness, sun, rows, self._tiles, self._running, self._open_row, tally.bins)
        if self._has_clock:
            _sum_probes(ghi, cos_zenith, sun, rows, self._probes, self._meridians, self._shapes)
        if block.any_impossible_ghi:
            self._count_excess(steps, ghi, cos_zenith, *np.nonzero(block.impossible("ghi").reshape(ghi.shape)))

    def _count_excess(self, steps: slice, ghi: Array, cos_zenith: Array, step: Array, cell: Array) -> None:
        """`step` and `cell` index the impossible values."""
        tally = self._tally
        tally.impossible += len(step)
        value, top = ghi[step, cell], cos_zenith[step, cell] * _normal(self._sun[steps], cos_zenith)[step]
        excess = value > self._allowed[steps][step] * top + _MARGIN
        if not self._has_clock:
            excess |= (top > _STRONG_SUN) & (value > top)
        step, tile, value, top = step[excess], self._tiles[cell[excess]], value[excess], top[excess]
        row, high = self._rows[steps][step], top > WELL_LIT
        np.add.at(tally.bins, (row, tile, np.where(high, BRIGHT, STRAY)), 1.0)
        np.add.at(tally.bins, (row[high], tile[high], LOG_CLEARNESS), np.log(value[high] / top[high], dtype=float))
        step = np.flatnonzero(np.bincount(step))
        widen(tally.excess, self._rows[steps][step], self._middle[steps][step, None])

    def finished(self) -> Tally:
        self._close()
        widen(self._tally.seen, self._rows, self._middle[:, None])
        return self._tally

    def _close(self) -> None:
        if self._open_row[0] >= 0:
            _empty_into(self._running, self._tiles, self._tally.bins[self._open_row[0]])
            if self._has_clock:
                self._tally.bins[:, self._tiles[self._probes], _SHAPE[:, None]] += self._shapes
        self._open_row[0] = -1


def _normal(sun: Array, like: Array) -> Array:
    return sun[:, 0].astype(like.dtype)


@kernel
def _count_lit(
    cos_zenith: Array,
    clearness: Array,
    sun: Array,
    rows: Array,
    tiles: Array,
    running: Array,
    open_row: Array,
    bins: Array,
) -> None:
    """Within a period, LIT and BEST are kept cell by cell in `running`, so that the loop over cells uses vectors."""
    number, zero, one = cos_zenith.dtype.type, np.float32(0), np.float32(1)
    for step in range(len(rows)):
        if open_row[0] != rows[step] and open_row[0] >= 0:
            _empty_into(running, tiles, bins[open_row[0]])
        open_row[0] = rows[step]
        normal = number(sun[step, 0])
        for i in lanes(len(tiles)):
            k = np.float32(clearness[step, i])
            lit = (cos_zenith[step, i] * normal > np.float32(WELL_LIT)) & (k == k)
            running[0, i] += where(lit, one, zero)
            running[1, i] = where(lit & (k > running[1, i]), k, running[1, i])


@kernel
def _empty_into(running: Array, tiles: Array, bins: Array) -> None:
    gather(bins[:, LIT], bins[:, BEST], tiles, running[0], running[1])
    running[:] = 0


@kernel
def _sum_probes(
    ghi: Array, cos_zenith: Array, sun: Array, rows: Array, probes: Array, meridians: Array, shapes: Array
) -> None:
    """The day's shape, at one cell of each tile. `shapes` is (period, column of _SHAPE, probe)."""
    values, tops = np.empty(len(probes)), np.empty(len(probes))
    for step in range(len(rows)):
        sums, normal, cos_angle, sin_angle = shapes[rows[step]], sun[step, 0], sun[step, 1], sun[step, 2]
        for n in lanes(len(probes)):  # Picked out first, so that the arithmetic can use vectors.
            values[n], tops[n] = ghi[step, probes[n]], cos_zenith[step, probes[n]] * normal
        for n in lanes(len(probes)):
            top = tops[n]
            counts = (values[n] > _MARGIN) | ((top > 0) & (values[n] >= SENSOR_OFFSET))
            value = where(counts, values[n], 0.0)
            sums[0, n] += value
            sums[1, n] += where(counts, top, 0.0)
            sums[2, n] += where(top > 0, 0.0, value)
            sums[3, n] += value * (cos_angle * meridians[0, n] - sin_angle * meridians[1, n])
            sums[4, n] += value * (sin_angle * meridians[0, n] + cos_angle * meridians[1, n])
