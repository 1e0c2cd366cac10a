"""The rules: which bins of a tally cannot be sunlight. docs/checks.md gives the reasons for the numbers."""

from typing import NamedTuple

import numpy as np

from pargrid.checks.tally import BEST, BRIGHT, LIT, STRAY, Tally
from pargrid.core.arrays import Array
from pargrid.solar.ephemeris import DAY

# Shares of the values under a high sun. A clock that is an hour out puts one value a day in excess: 8%.
_BRIGHT_SHARE, _STRAY_SHARE, _BRIGHT_SHARE_OF_ALL = 0.15, 0.03, 0.25
_MORE_THAN_A_FEW, _STRAYS_OF_ALL = 10, 3

# (clearness, steps): no real sky stays below that clearness for that many days, or months of monthly data.
_DARK_DAYS = ((0.004, 5), (0.085, 10), (0.21, 28), (0.25, 56))
_DARK_MONTHS = ((0.085, 1), (0.21, 6), (0.25, 10))
_DARK_THROUGHOUT = ((0.004, 1), (0.065, 2), (0.21, 10))  # With no brighter day to vouch for the unit.


class Fault(NamedTuple):
    kind: str  # "bright", "stray" or "dark"
    strength: Array  # (period, tile): 0 where all is well; otherwise the share of the values at fault


def in_stretches(tally: Tally, scale: str) -> list[Fault]:
    """Faults that some stretch of time or part of the grid shows by itself."""
    lit, faults = tally.bins[..., LIT], []
    for kind, count, among, share in _excesses(tally, scale):
        often = count >= np.maximum(share * among, 1)
        lasting = often & (_run_totals(often, count, tally.periods) >= _MORE_THAN_A_FEW)
        widespread = count.sum(axis=1) >= np.maximum(share * among.sum(axis=1), _MORE_THAN_A_FEW)
        faults.append(Fault(kind, (lasting | (often & widespread[:, None])) * count / np.maximum(among, 1)))

    dark = np.zeros(lit.shape, bool)
    for clearness, steps in _DARK_MONTHS if scale == "monthly" else _DARK_DAYS:
        if (dull := (lit > 0) & (tally.bins[..., BEST] < clearness)).any():
            dark |= dull & (_run_totals(dull, _days(tally, lit), tally.periods) >= steps)
    return [fault for fault in (*faults, Fault("dark", dark)) if fault.strength.any()]


def in_the_whole(tally: Tally, scale: str) -> list[Fault]:
    """Faults that need less evidence, because nothing else in the input speaks against them."""
    lit, faults = tally.bins[..., LIT], []
    for kind, count, among, share in _excesses(tally, scale):
        least = max(share * among.sum(), _STRAYS_OF_ALL - 1) if kind == "stray" else _BRIGHT_SHARE_OF_ALL * among.sum()
        if count.sum() > least:
            faults.append(Fault(kind, count / np.maximum(among, 1)))
    best, days = tally.bins[..., BEST].max(), _days(tally, lit).max(axis=1).sum()
    if any(best < clearness and days >= steps for clearness, steps in _DARK_THROUGHOUT):
        faults.append(Fault("dark", lit > 0))
    return faults


def _excesses(tally: Tally, scale: str) -> list[tuple[str, Array, Array, float]]:
    """Each kind of excess that occurs: its count, what that is a share of, and the share that is too much."""
    lit, bright, stray = (tally.bins[..., column] for column in (LIT, BRIGHT, STRAY))
    if np.isnan(tally.excess).all():
        return []
    if scale == "hourly":
        return [("stray", stray, lit, _STRAY_SHARE), ("bright", bright, lit, _BRIGHT_SHARE)]
    return [("bright", bright + stray, lit + stray, _BRIGHT_SHARE)]


def _days(tally: Tally, lit: Array) -> Array:
    """In each bin. A step longer than a day counts as one."""
    first, last = tally.seen.T // DAY
    return np.fmin((last - first + 1)[:, None], lit)


def _run_totals(marked: Array, amount: Array, periods: Array) -> Array:
    """For each marked bin, `amount` summed over the unbroken run of marked periods that it is in."""
    continues = np.zeros(marked.shape, bool)
    continues[1:] = marked[1:] & marked[:-1] & (np.diff(periods) == 1)[:, None]
    run = np.cumsum(~continues.T.ravel())
    return np.bincount(run, amount.T.ravel())[run].reshape(marked.T.shape).T
