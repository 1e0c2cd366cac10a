"""Counting, bin by bin, how GHI compares with the top of the atmosphere.

Faults are found from counts and maxima, which come out the same however the data is cut. The sums only describe them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pargrid.checks.subject import Subject, periods_of
from pargrid.core.arrays import Array, compiled
from pargrid.core.variables import SENSOR_OFFSET
from pargrid.solar.daylight import TWILIGHT
from pargrid.solar.steps import Steps

WELL_LIT = 80.0  # W m-2 at the top of the atmosphere; below it the clearness index is mostly noise.
_MARGIN = TWILIGHT["hourly"]
_BRIEF = 900.0  # Seconds. The edge of a cloud can outshine the top of the atmosphere for about this long.

# Columns of a bin. A value is in excess if it is far above the top of the atmosphere.
LIT = 0  # values under a high sun
BRIGHT = 1  # those of them in excess
LOG_CLEARNESS = 2  # summed over the bright ones
STRAY = 3  # values in excess under a low sun, or none
LIGHT, TOP, NIGHT = 4, 5, 6  # sums at the tile's middle cell: of GHI, of the top, and of GHI at night
NOONWARD, WESTWARD = 7, 8  # and of GHI times the cosine and sine of the hour angle
BEST = 9  # the greatest clearness under a high sun
_COLUMNS = 10


@dataclass
class Tally:
    periods: Array
    tiles: Array
    bins: Array  # (period, tile, column)
    seen: Array  # (period, 2): the middles of its first and last steps, in seconds; NaN if there is none
    excess: Array  # the same, of the steps with a value in excess
    impossible: int = 0
    any_value: bool = False

    @classmethod
    def empty(cls, periods: Array, tiles: Array, dtype: type = np.float32) -> "Tally":
        spans = np.full((2, len(periods), 2), np.nan)
        return cls(periods, tiles, np.zeros((len(periods), len(tiles), _COLUMNS), dtype), spans[0], spans[1])

    def add(self, other: "Tally") -> None:
        """`other` covers some of this one's periods and tiles."""
        rows = np.searchsorted(self.periods, other.periods)
        where = np.ix_(rows, np.searchsorted(self.tiles, other.tiles))
        before = self.bins[where]
        merged = before + other.bins
        merged[..., BEST] = np.maximum(before[..., BEST], other.bins[..., BEST])
        self.bins[where] = merged
        _widen(self.seen, rows, other.seen)
        _widen(self.excess, rows, other.excess)
        self.impossible += other.impossible
        self.any_value |= other.any_value


def _widen(spans: Array, rows: Array, others: Array) -> None:
    np.fmin.at(spans[:, 0], rows, others[:, 0])
    np.fmax.at(spans[:, 1], rows, others[:, -1])


class Counter:
    """Fills the tally of one chunk: `begin` a band of it, `count` that band's blocks in order, and so on."""

    def __init__(self, subject: Subject, steps: Steps, corner: Sequence[int], shape: Sequence[int]) -> None:
        """`corner` and `shape` place the chunk on the grid, and leave out time."""
        self._middle, self._twilight = (steps.start + steps.end) / 2, TWILIGHT[subject.scale]
        periods, self._row = np.unique(periods_of(self._middle, subject.scale), return_inverse=True)
        tile, self._is_middle = subject.tiling.of(corner, shape)
        present = np.bincount(tile.ravel()) > 0
        self._tile = (np.cumsum(present) - 1)[tile]
        self._tally = Tally.empty(periods, np.flatnonzero(present), np.float64)

        angle, allowed = steps.greenwich_hour_angle, np.where(steps.end - steps.start < _BRIEF, 1.5, 1.1)
        self._sun = np.stack([steps.normal_irradiance, allowed, np.cos(angle), np.sin(angle)], axis=1)
        self._in_excess = np.zeros(len(steps), bool)
        self._open_row = np.full(1, -1)
        self._has_clock = subject.scale == "hourly"

    def begin(self, band: tuple[slice, ...], lon: Array) -> None:
        self._close()
        tile = np.asarray(self._tile[band])
        self._tiles, self._running = tile.ravel(), np.zeros((2, tile.size), np.float32)
        self._probes = np.flatnonzero(self._is_middle[band] & self._has_clock)
        angle = np.radians(np.broadcast_to(lon, tile.shape).flat[self._probes])
        self._meridians = np.stack([np.cos(angle), np.sin(angle)], axis=1)

    def needs(self, lowest: float, highest: float, dark: bool) -> bool:
        """Whether a block with these extremes has anything to count. A night of zeros has not."""
        self._tally.any_value |= bool(lowest <= highest)
        return bool(lowest <= highest) and not (dark and lowest >= SENSOR_OFFSET and highest <= self._twilight)

    def count(self, steps: slice, ghi: Array, cos_zenith: Array) -> None:
        ghi, cos_zenith = (array.reshape(len(array), -1) for array in (ghi, cos_zenith))
        block, bins = (ghi, cos_zenith, self._sun[steps], self._row[steps], self._tiles), self._tally.bins
        self._tally.impossible += _count(
            *block, self._twilight, self._running, self._open_row, self._in_excess[steps], bins
        )
        _sum_probes(*block, self._probes, self._meridians, bins)

    def finished(self) -> Tally:
        self._close()
        _widen(self._tally.seen, self._row, self._middle[:, None])
        _widen(self._tally.excess, self._row[self._in_excess], self._middle[self._in_excess, None])
        return self._tally

    def _close(self) -> None:
        if self._open_row[0] >= 0:
            _empty_into(self._running, self._tiles, self._tally.bins[self._open_row[0]])
        self._open_row[0] = -1


@compiled
def _count(
    ghi: Array,
    cos_zenith: Array,
    sun: Array,
    rows: Array,
    tiles: Array,
    twilight: float,
    running: Array,
    open_row: Array,
    in_excess: Array,
    bins: Array,
) -> int:
    """Returns how many values are impossible.

    Within a period LIT and BEST are kept cell by cell, in `running`, which lets the loop over cells use vectors.
    """
    number, zero, one = ghi.dtype.type, np.float32(0), np.float32(1)
    well_lit, least, slack, impossible = number(WELL_LIT), number(SENSOR_OFFSET), number(twilight), 0
    for step in range(len(ghi)):
        if open_row[0] != rows[step] and open_row[0] >= 0:
            _empty_into(running, tiles, bins[open_row[0]])
        open_row[0] = rows[step]
        normal, any_impossible = number(sun[step, 0]), False
        for i in range(ghi.shape[1]):
            value, top = ghi[step, i], cos_zenith[step, i] * normal
            lit = (top > well_lit) & (value >= least)
            clearness = np.float32(value / top) if lit else zero
            running[0, i] += one if lit else zero
            running[1, i] = clearness if clearness > running[1, i] else running[1, i]
            any_impossible |= (value < least) | (value > top + slack)
        for i in range(ghi.shape[1] if any_impossible else 0):
            value, top = ghi[step, i], cos_zenith[step, i] * normal
            if value < least or value > top + slack:
                impossible += 1
            if value > sun[step, 1] * top + _MARGIN:
                in_excess[step] = True
                bins[rows[step], tiles[i], BRIGHT if top > well_lit else STRAY] += 1
                bins[rows[step], tiles[i], LOG_CLEARNESS] += math.log(np.float64(value / top)) if top > well_lit else 0
    return impossible


@compiled
def _empty_into(running: Array, tiles: Array, bins: Array) -> None:
    for i in range(len(tiles)):
        bins[tiles[i], LIT] += running[0, i]
        bins[tiles[i], BEST] = max(bins[tiles[i], BEST], running[1, i])
        running[0, i] = running[1, i] = 0


@compiled
def _sum_probes(
    ghi: Array, cos_zenith: Array, sun: Array, rows: Array, tiles: Array, probes: Array, meridians: Array, bins: Array
) -> None:
    for step in range(len(ghi)):
        normal, cos_angle, sin_angle = sun[step, 0], sun[step, 2], sun[step, 3]
        for n in range(len(probes)):
            value, top = np.float64(ghi[step, probes[n]]), cos_zenith[step, probes[n]] * normal
            if value > _MARGIN or (top > 0 and value >= SENSOR_OFFSET):
                row, tile = rows[step], tiles[probes[n]]
                bins[row, tile, LIGHT] += value
                bins[row, tile, TOP] += top
                bins[row, tile, NIGHT] += 0 if top > 0 else value
                bins[row, tile, NOONWARD] += value * (cos_angle * meridians[n, 0] - sin_angle * meridians[n, 1])
                bins[row, tile, WESTWARD] += value * (sin_angle * meridians[n, 0] + cos_angle * meridians[n, 1])
