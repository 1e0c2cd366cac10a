"""How GHI compares with the top of the atmosphere, bin by bin.

Faults are found from counts and maxima, which come out the same however the data is cut. The sums only describe them.
"""

from dataclasses import dataclass

import numpy as np

from pargrid.core.arrays import Array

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
        widen(self.seen, rows, other.seen)
        widen(self.excess, rows, other.excess)
        self.impossible += other.impossible
        self.any_value |= other.any_value


def widen(spans: Array, rows: Array, others: Array) -> None:
    np.fmin.at(spans[:, 0], rows, others[:, 0])
    np.fmax.at(spans[:, 1], rows, others[:, -1])
