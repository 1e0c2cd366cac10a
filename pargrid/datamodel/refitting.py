"""Bounds after the user's own work on the time axis.

A selection keeps each value's interval. `coarsen` averages the bounds along with the values, so that the mean of
a day seems to be that of its middle hour. CDO gives a mean the first and last of its stamps as bounds, so that a
day has 23 hours. All three leave gaps between the intervals.
"""

from typing import Any, NamedTuple

import numpy as np

from pargrid.core.arrays import Array
from pargrid.core.dates import ONE_DAY, ONE_HOUR, is_month
from pargrid.core.errors import keyword
from pargrid.core.questions import Question
from pargrid.datamodel.axis import describe_length
from pargrid.datamodel.pattern import Pattern, whole_seconds

_AVERAGED = Question(
    "interval",
    "The time bounds do not fit the stamps: they seem to have been averaged, as by xarray's coarsen. Use "
    f"pargrid.resample on the finer data instead, or say how long each step now is, as in {keyword('interval', '1D')}.",
    "--interval <LENGTH>",
)


class Refit(NamedTuple):
    bounds: Array | None
    note: str = ""
    caution: str = ""
    question: Question | None = None


def refit(stamps: Array, bounds: Array | None, pattern: Pattern | None, interval: Any) -> Refit:
    """The caller's `interval` settles any doubt."""
    found = _refit(stamps, bounds, pattern)
    if found.bounds is None or interval is None or is_month(interval) or not (found.caution or found.question):
        return found
    return Refit(_centred(found.bounds, interval))


def _centred(bounds: Array, length: np.timedelta64) -> Array:
    start = bounds[:, 0] + (bounds[:, 1] - bounds[:, 0] - length) // 2
    return np.stack([start, start + length], axis=1)


def _refit(stamps: Array, bounds: Array | None, pattern: Pattern | None) -> Refit:
    """An array cannot carry bounds, so its pattern stands in for them."""
    if bounds is not None and (bounds[1:, 0] <= bounds[:-1, 1]).any():
        return Refit(bounds)
    if pattern is None:
        if bounds is not None and (gap := _one_step_short(bounds)):
            return Refit(_closed(bounds, gap), "time: the bounds ran from first stamp to last, so one step is added")
        return Refit(bounds, question=_AVERAGED if bounds is not None and _look_averaged(bounds) else None)
    gaps = np.unique(np.diff(whole_seconds(stamps)))
    own = pattern.bounds(stamps)
    if (gaps < pattern.step).any() or (bounds is not None and (bounds != own).any()):
        return Refit(bounds)  # Interpolated, or given new stamps or bounds.

    even = len(gaps) == 1 and not gaps[0] % pattern.step
    if pattern.holds(stamps):
        at_an_end = bool({pattern.first, pattern.last} & set(whole_seconds(stamps[[0, -1]]).tolist()))
        odd_runs = even and gaps[0] > pattern.step and gaps[0] // pattern.step % 2
        return Refit(own, caution=_either(pattern.length, gaps[0]) if odd_runs and not at_an_end else "")
    if bounds is None and (gaps == pattern.step).any():
        return Refit(None)  # Shifted.
    if not even:
        return Refit(own, question=_AVERAGED)
    note = f"time: the steps were averaged in runs of {describe_length(gaps[0])}, so each value covers one run"
    return Refit(_centred(own, np.timedelta64(gaps[0], "s")), note)


def _either(length: int, run: int) -> str:
    interval = next(f"{run // size}{unit}" for size, unit in ((86400, "D"), (3600, "h"), (1, "s")) if not run % size)
    return (
        f"The steps are now {describe_length(run)} apart, and are read as a selection in which each still covers "
        f"{describe_length(length)}. If they were averaged instead, as by coarsen, pass "
        f"{keyword('interval', interval)}, or use pargrid.resample."
    )


def _look_averaged(bounds: Array) -> bool:
    """With no pattern to go by: months that are no calendar months, or steps half way between the usual ones."""
    lengths = bounds[:, 1] - bounds[:, 0]
    if ((lengths >= 28 * ONE_DAY) & (lengths <= 31 * ONE_DAY)).all():
        # A local month starts within 14 hours of the UTC one, and a clock change takes an hour at most.
        nearest_first = (bounds + 15 * ONE_DAY).astype("datetime64[M]")
        off_the_first = np.abs(bounds - nearest_first) > 14 * ONE_HOUR
        broken_days = (lengths + ONE_HOUR) % ONE_DAY > 2 * ONE_HOUR
        return bool(off_the_first[:, 0].any() and (broken_days.any() or len(bounds) > 1))
    start, length = whole_seconds(bounds[:, 0]), int(lengths[0].astype(int))
    gaps = np.unique(np.diff(start))
    if not length or np.ptp(lengths) or len(gaps) != 1 or gaps[0] % (2 * length):
        return False
    # The runs would start at midnight, or one step before it if the stamps closed their intervals.
    run_starts = start[0] + (length - gaps[0]) // 2
    return bool(start[0] % length == length // 2 and {0, 86400 - length} & {run_starts % 86400})


def _one_step_short(bounds: Array) -> int:
    """The seconds by which each interval stops short of the next, if its length is several of those; else 0."""
    start, end = whole_seconds(bounds).T
    gaps, lengths = start[1:] - end[:-1], end - start
    gap = int(gaps.min()) if gaps.size else 0
    short = gap and (gaps == gap).mean() >= 0.5 and not (lengths % gap).any() and np.median(lengths) >= 2 * gap
    return gap if short else 0


def _closed(bounds: Array, gap: int) -> Array:
    """The step is added at the end, at the start, or half at each: whichever makes periods start at midnight."""
    start, end = whole_seconds(bounds[len(bounds) // 2])
    period = min(end - start + gap, 86400)
    before = next((seconds for seconds in (0, gap) if not (start - seconds) % period), gap // 2)
    return bounds + np.array([-before, gap - before], "timedelta64[s]")
