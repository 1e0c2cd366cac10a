"""The pattern of a time axis as pargrid made it, to tell later what has been done to it.

It rides in the `encoding` of `time`, which xarray keeps through a selection and through `coarsen`, and drops
in `resample` and in files.
"""

from typing import NamedTuple

import numpy as np

from pargrid.core.arrays import Array

PATTERN_KEY = "pargrid_pattern"


class Pattern(NamedTuple):
    """In seconds. Every stamp was `first` plus a whole number of `step`s."""

    first: int
    last: int
    step: int
    before: int  # from an interval's start to its stamp
    length: int

    @classmethod
    def of(cls, stamps: Array, bounds: Array) -> "Pattern | None":
        """None for months and other uneven steps."""
        times, (start, end) = whole_seconds(stamps), whole_seconds(bounds).T
        step = np.diff(times).min() if len(times) > 1 else end[0] - start[0]
        if step <= 0 or np.ptp(end - start) or np.ptp(times - start) or ((times - times[0]) % step).any():
            return None
        return cls(*map(int, (times[0], times[-1], step, times[0] - start[0], end[0] - start[0])))

    def holds(self, stamps: Array) -> bool:
        return not ((whole_seconds(stamps) - self.first) % self.step).any()

    def bounds(self, stamps: Array) -> Array:
        start = whole_seconds(stamps) - self.before
        return np.stack([start, start + self.length], axis=1).astype("datetime64[s]")


def whole_seconds(times: Array) -> Array:
    return times.astype("datetime64[s]").astype(np.int64)
