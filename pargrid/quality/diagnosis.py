"""Finding faults in the quality-check counts, and writing a message with the likely cause and the remedy."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pargrid.core.arrays import Array
from pargrid.core.errors import keyword
from pargrid.core.units import conversion
from pargrid.core.variables import LOWEST_CLEARNESS
from pargrid.quality.counts import (
    BEST,
    BRIGHT,
    LIGHT,
    LIT,
    LOG_CLEARNESS,
    NIGHT,
    NOONWARD,
    STRAY,
    TOP,
    VALUES,
    WESTWARD,
    CheckedInput,
    Counts,
)
from pargrid.solar.position import DAY, HOUR

# Shares of the values under a high sun. A clock that is an hour out puts one value a day in excess: 8%.
_BRIGHT_SHARE, _STRAY_SHARE, _BRIGHT_SHARE_OF_ALL = 0.15, 0.03, 0.25
_MORE_THAN_A_FEW, _STRAYS_OF_ALL = 10, 3

# (clearness, steps): no real sky stays below that clearness for that many days, or months of monthly data.
_DARK_DAYS = ((0.004, 5), (0.085, 10), (0.21, 28), (0.25, 56))
_DARK_MONTHS = ((0.085, 1), (0.21, 6), (0.25, 10))
_DARK_THROUGHOUT = ((0.004, 1), (0.065, 2), (0.21, 10))  # For an input with no brighter day at all.

# A year with no brighter value than this is some other quantity. PAR, for one, is about 45% of GHI.
_DIM_YEAR, _DIM_YEAR_OF_MONTHS = 0.4, 0.33
_YEAR_PERIODS, _YEAR_LIT_DAYS = 60, 150  # Ten months of pentads, which may include gaps and polar night.

# The units that are suggested.
_RATES = ("W m-2", "kW m-2", "0.1 W m-2", "0.01 W m-2")
_TOTALS = ("MJ m-2", "kWh m-2", "Wh m-2", "kJ m-2", "J m-2", "J cm-2", "cal cm-2", "0.1 MJ m-2")
_DAILY_TOTALS = (*(f"{total} d-1" for total in _TOTALS), "J m-2 h-1")
_HOW_IT_COMES_ABOUT = {
    "Wh m-2 d-1": ", as when hourly W m-2 are summed over the day instead of averaged",
    "J m-2 h-1": ", as in a daily or monthly mean of ERA5's hourly ssrd",
}

_TYPICAL = (0.2, 0.52, 0.85)  # The lowest, usual and highest mean clearness index that a right unit gives.
_ADDED_UP = 1.5  # A wrong clock adds no light, so a mean clearness above this suggests running totals.
_PEAKED = 0.5  # The mean cosine of the hour angle from the peak, weighted by GHI. A real day has 0.8, a flat one 0.
_OVERRULE = "If the values are right, pass check=False (--no-check)."
_MOST_NAMED = 3


class Fault(NamedTuple):
    kind: str  # "bright", "stray", "dark" or "dim"
    strength: Array  # (period, tile): 0 where all is well; otherwise the share of the values at fault


def find_local_faults(counts: Counts, scale: str) -> list[Fault]:
    """Find faults that are certain from one stretch of time or one part of the grid."""
    lit, faults = counts.bins[LIT], []
    for kind, count, among, share in _excesses(counts, scale):
        often = count >= np.maximum(share * among, 1)
        lasting = often & (_run_totals(often, count, counts.periods) >= _MORE_THAN_A_FEW)
        widespread = count.sum(axis=1) >= np.maximum(share * among.sum(axis=1), _MORE_THAN_A_FEW)
        faults.append(Fault(kind, (lasting | (often & widespread[:, None])) * count / np.maximum(among, 1)))

    dark = np.zeros(lit.shape, bool)
    for clearness, steps in _DARK_MONTHS if scale == "monthly" else _DARK_DAYS:
        if (dull := (lit > 0) & (counts.bins[BEST] < clearness)).any():
            dark |= dull & (_run_totals(dull, _days(counts, lit), counts.periods) >= steps)
    faults += [Fault("dark", dark), Fault("dim", _dim_years(counts, scale))]
    return [fault for fault in faults if fault.strength.any()]


def _dim_years(counts: Counts, scale: str) -> Array:
    """Mark the bins of each year in which the clearness index stays too low for any climate."""
    lit, best = counts.bins[LIT] > 0, counts.bins[BEST]
    if scale == "monthly":
        # Monthly means are this low in the cloudiest polar climates, so all twelve months must be well lit.
        dim = lit & (best < _DIM_YEAR_OF_MONTHS)
        return dim & (_run_totals(dim, dim, counts.periods) >= 12)
    # Periods that are missing from the time axis do not interrupt a run, but they count towards its length.
    dim, rows = best < _DIM_YEAR, np.arange(len(counts.periods))
    if not (dim & lit).any() or np.ptp(counts.periods) + 1 < _YEAR_PERIODS:
        return np.zeros(lit.shape, bool)
    length = np.diff(counts.periods, prepend=counts.periods[0] - 1)[:, None] * dim
    days = _days(counts, counts.bins[LIT])
    long_enough = (_run_totals(dim, length, rows) >= _YEAR_PERIODS) & (_run_totals(dim, days, rows) >= _YEAR_LIT_DAYS)
    return dim & lit & long_enough


def find_overall_faults(counts: Counts, scale: str) -> list[Fault]:
    """Find faults that affect the whole input. They need less evidence, since no good values contradict them."""
    lit, faults = counts.bins[LIT], []
    for kind, count, among, share in _excesses(counts, scale):
        least = max(share * among.sum(), _STRAYS_OF_ALL - 1) if kind == "stray" else _BRIGHT_SHARE_OF_ALL * among.sum()
        if count.sum() > least:
            faults.append(Fault(kind, count / np.maximum(among, 1)))
    best, days = counts.bins[BEST].max(), _days(counts, lit).max(axis=1).sum()
    if any(best < clearness and days >= steps for clearness, steps in _DARK_THROUGHOUT):
        faults.append(Fault("dark", lit > 0))
    return faults


def _excesses(counts: Counts, scale: str) -> list[tuple[str, Array, Array, float]]:
    """Each kind of excess that occurs: its count, what that is a share of, and the share that is too much."""
    lit, bright, stray = (counts.bins[column] for column in (LIT, BRIGHT, STRAY))
    if np.isnan(counts.excess).all():
        return []
    if scale == "hourly":
        return [("stray", stray, lit, _STRAY_SHARE), ("bright", bright, lit, _BRIGHT_SHARE)]
    return [("bright", bright + stray, lit + stray, _BRIGHT_SHARE)]


def _days(counts: Counts, lit: Array) -> Array:
    """The number of well-lit days in each bin. A step longer than a day counts as one."""
    first, last = counts.seen.T // DAY
    return np.fmin((last - first + 1)[:, None], lit)


def _run_totals(marked: Array, amount: Array, periods: Array) -> Array:
    """For each marked bin, `amount` summed over the unbroken run of marked periods that it is in."""
    continues = np.zeros(marked.shape, bool)
    continues[1:] = marked[1:] & marked[:-1] & (np.diff(periods) == 1)[:, None]
    run = np.cumsum(~continues.T.ravel())
    return np.bincount(run, amount.T.ravel())[run].reshape(marked.T.shape).T


def _worst_bins(fault: Fault) -> Array:
    """Bins at the edge of a fault hold good values too, which would blur its description."""
    return fault.strength >= 0.9 * np.median(fault.strength[fault.strength > 0].astype(float))


def _hours_late(sums: Array) -> float:
    """How long after the sun's noon the light peaks."""
    return math.atan2(sums[WESTWARD], sums[NOONWARD]) * 12 / math.pi


def _extended(fault: Fault, counts: Counts) -> Fault:
    """Extend a clock fault to the whole input if the rest peaks as late. Clouds at dusk can hide it for weeks."""
    rest = (fault.strength == 0) & (counts.bins[LIGHT] > 0)
    if fault.kind != "stray" or not rest.any():
        return fault
    late, late_elsewhere = (_hours_late(counts.bins[:, part].sum(axis=1)) for part in (fault.strength > 0, rest))
    alike = abs(late) > 0.3 and abs(late_elsewhere - late) < 0.35 * abs(late)
    return Fault(fault.kind, (fault.strength > 0) | rest) if alike else fault


class Reading(NamedTuple):
    """How the values became W m-2."""

    factor: float  # the W m-2 that one of the input's units was taken for
    untouched: bool  # whether nobody can have changed them since


def _explain(fault: Fault, counts: Counts, checked_input: CheckedInput, reading: Reading) -> tuple[str, str]:
    """The symptom and the remedy, as two sentences."""
    bins = counts.bins[:, _worst_bins(fault)].astype(float)
    sums = bins.sum(axis=1)
    level = sums[LIGHT] / sums[TOP] if sums[TOP] else math.nan
    # For a fault of the whole input, the mean is that of all of it, so that the user can recognize it.
    described = counts.bins.sum(axis=(1, 2), dtype=float) if _is_everywhere(fault, counts) else sums
    units = _unit_advice(described, checked_input.step_seconds, reading)
    best = f"at best {bins[BEST].max():.2g} of the top of the atmosphere"
    if fault.kind == "dim":
        return f"GHI is too dark for a whole year ({best}; the clearness index of a clear day is about 0.7)", (
            "The values may be PAR, which is about 45% of GHI, or diffuse or net radiation. If so, choose the right "
            f"variable with {keyword('variable')}. Otherwise the sensor or the unit is wrong. {units}"
        ).rstrip()
    if fault.kind == "dark" and not units and np.median(bins[BEST]) <= 1.1 * LOWEST_CLEARNESS:
        return "GHI is implausibly dark (0, or nearly)", (
            "If 0 stands for no measurement, make those values missing. "
            f"Otherwise the unit is far too small: correct it with {keyword('units')}."
        )
    units = units or f"Check the unit and the place, and correct {keyword('units')} or {keyword('lat')}."
    if fault.kind == "dark":
        return f"GHI is implausibly dark ({best})" if level > LOWEST_CLEARNESS else "GHI is implausibly dark", units

    hours = _hours_late(sums)
    peaked = math.hypot(sums[WESTWARD], sums[NOONWARD]) > _PEAKED * sums[LIGHT]
    whole_days = np.nanmax(counts.seen) - np.nanmin(counts.seen) + checked_input.step_seconds > 0.9 * DAY
    at_night = sums[NIGHT] > 0.05 * sums[LIGHT]
    only_bright = level > 0.9 and sums[BRIGHT] and (not at_night or (peaked and abs(hours) < 1.5 and whole_days))
    if fault.kind == "stray" and not only_bright:
        seen = "There is sunlight at night or too much at dawn or dusk"
        if whole_days and at_night and (not peaked or level > _ADDED_UP):
            return seen, _no_clock_remedy(level)
        return seen, _clock_remedy(hours if whole_days else 0)

    if not sums[BRIGHT]:
        return "GHI is brighter than the top of the atmosphere", units
    clearness = math.exp(sums[LOG_CLEARNESS] / sums[BRIGHT])
    other = _other_cause(clearness, checked_input.step_seconds)
    return f"GHI is brighter than the top of the atmosphere ({clearness:.3g} times it)", units + other


def _is_everywhere(fault: Fault, counts: Counts) -> bool:
    return bool(counts.bins[LIT][fault.strength > 0].sum() >= 0.9 * counts.bins[LIT].sum())


def _clock_remedy(hours: float) -> str:
    """Clouds move the day's peak by some minutes, so a half hour is named only if it fits closely."""
    half = round(2 * hours) / 2
    hours = half if abs(hours - half) < 0.1 or abs(hours) < 0.7 else round(hours)
    check = f"{keyword('time_label')} and the sign of lon"
    if not hours:
        return f"Check {keyword('utc_offset')}, {keyword('interval')}, {check}."
    ahead, change = ("ahead of", "Raise") if hours > 0 else ("behind", "Lower")
    return (
        f"The clock seems {abs(hours):g} h {ahead} what was assumed. "
        f"{change} {keyword('utc_offset')} by {abs(hours):g}, or check {check}."
    )


def _no_clock_remedy(level: float) -> str:
    if level > _ADDED_UP:
        cause = f"totals since 00 UTC, as in ERA5-Land: pass {keyword('running_total')}"
    else:
        cause = (
            "rolling or daily means on hourly stamps: use the values from before the averaging, "
            f"or keep one a day and pass {keyword('interval', '1D')}"
        )
    return f"It lasts all night, so no shift of the clock explains it. The values may be {cause}."


def _unit_advice(sums: Array, seconds: float, reading: Reading) -> str:
    """Every common unit that would make the values plausible, with the mean that it gives. Empty if there is none."""
    if not (sums[TOP] > 0 and sums[LIGHT] > 0):
        return ""
    openings = [("The unit", reading.factor)]
    if not reading.untouched:
        openings.append(("If the values were changed after they were read, their unit", 1.0))
    for opening, factor in openings:
        watts = _fitting_units(sums[LIGHT] / sums[TOP], seconds, factor)
        means = {unit: f"{size * sums[LIGHT] / sums[VALUES] / factor:.3g} W m-2" for unit, size in watts.items()}
        if len(means) == 1:
            ((unit, mean),) = means.items()
            advice = f"{_HOW_IT_COMES_ABOUT.get(unit, '')}: pass {keyword('units', unit)}, which gives a mean of {mean}"
            return f"{opening} is probably {unit}{advice}."
        if means:
            choices = "; ".join(f"{unit!r} gives a mean of {mean}" for unit, mean in means.items())
            return (
                f"{opening} could be any of these: {choices}. "
                f"Look up which one the source uses, and pass it, as in {keyword('units', next(iter(means)))}."
            )
    return ""


def _fitting_units(clearness: float, seconds: float, factor: float) -> dict[str, float]:
    """The units that would give a typical clearness, most likely first, each with its size in W m-2."""
    lowest, usual, highest = _TYPICAL
    if seconds < 23 * HOUR:
        choices = [_RATES + _TOTALS * (seconds > 0), _DAILY_TOTALS]
    else:
        period = "year" if seconds > 360 * DAY else "month" if 27 * DAY < seconds < 32 * DAY else None
        choices = [_RATES + _DAILY_TOTALS + tuple(f"{total} {period}-1" for total in _TOTALS if period)]
    for units in choices:
        by_size: dict[float, str] = {}
        for unit in units:
            convert = conversion(unit, "ghi")
            assert convert is not None
            size = convert.factor / (seconds if convert.total_over else 1)
            if lowest <= clearness * size / factor <= highest and not math.isclose(size, factor, rel_tol=0.05):
                by_size.setdefault(size, unit)  # For one hour, Wh m-2 is the same as W m-2.
        if by_size:
            sizes = sorted(by_size, key=lambda size: abs(math.log(clearness * size / factor / usual)))
            return {by_size[size]: size for size in sizes}
    return {}


def _other_cause(clearness: float, seconds: float) -> str:
    """Advice on causes other than the unit. Changing the unit would only hide them."""
    if 0 < seconds < DAY / 2 and 1 < clearness < 5:
        interval = f"{(3 if clearness < 2.4 else 6) * seconds / HOUR:g}h"
        return f" If the values are totals over a longer time than was assumed, pass {keyword('interval', interval)}."
    if seconds >= 23 * HOUR and 1 < clearness < 1.6:
        return " If they are means over the hours of daylight, give the mean over all 24 hours instead."
    days = seconds / DAY
    if days > 1.5 and _TYPICAL[0] <= clearness / days <= _TYPICAL[2]:
        return " But if you summed daily values, no unit will mend that: take their mean instead."
    return ""


def describe_fault(
    fault: Fault, counts: Counts, checked_input: CheckedInput, *, sample: bool = False, untouched: bool = True
) -> str:
    """The message for a fault. `untouched` is False if the user may have changed the values since they were read."""
    fault = _extended(fault, counts)
    files = _files(checked_input, counts, fault) or list(checked_input.origins)
    seen, remedy = _explain(fault, counts, checked_input, Reading(files[0].factor if files else 1.0, untouched))
    if not _is_everywhere(fault, counts):
        remedy += " A keyword applies to the whole input, so run this part by itself, correct it, or leave it out."
    when = _listed([_dates(span, checked_input) for span in _spans(counts, fault)])
    where = _place(checked_input.extents[counts.tiles[fault.strength.any(axis=0)]])
    return f"{_file_prefix(files)}{seen}{' in a sample' * sample} {when}, at {where}. {remedy} {_OVERRULE}"


def no_values_message(checked_input: CheckedInput) -> str:
    return (
        f"{_file_prefix(checked_input.origins)}GHI has no value at all: every one is missing. "
        "Check the variable, the place and the dates. To go on with an empty result, pass check=False (--no-check)."
    )


def _listed(items: Sequence[str]) -> str:
    if len(items) > _MOST_NAMED:
        items = [*items[:_MOST_NAMED], f"{len(items) - _MOST_NAMED} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _file_prefix(files: Sequence[Any]) -> str:
    names = _listed(list(dict.fromkeys(origin.name for origin in files if origin.name)))
    return names and f"{names}: "


def _moments(counts: Counts, fault: Fault) -> Array:
    """When the fault begins and ends, in each period."""
    return np.where(np.isnan(counts.excess) | (fault.kind in ("dark", "dim")), counts.seen, counts.excess)


def _spans(counts: Counts, fault: Fault) -> list[tuple[np.datetime64, np.datetime64]]:
    """The first and last moment of each unbroken stretch."""
    rows = np.flatnonzero(fault.strength.any(axis=1))
    moments = _moments(counts, fault)[rows].astype("datetime64[s]")
    breaks = np.flatnonzero(np.diff(counts.periods[rows]) > 1) + 1
    return [(run[0, 0], run[-1, 1]) for run in np.split(moments, breaks)]


def _dates(span: tuple[np.datetime64, np.datetime64], checked_input: CheckedInput) -> str:
    if not checked_input.dated:
        first, last = (f"{moment.item():%B}" for moment in span)
    else:
        first, last = (str(moment)[: 7 if checked_input.scale == "monthly" else 10] for moment in span)
    return (
        f"from {first} to {last}" if first != last else f"{'in' if checked_input.scale == 'monthly' else 'on'} {first}"
    )


def _place(extents: Array) -> str:
    edges = {"lat": extents[:, :2], "lon": extents[:, 2:]}
    return ", ".join(
        f"{axis} " + " to ".join(dict.fromkeys(f"{edge:g}" for edge in (np.nanmin(values), np.nanmax(values))))
        for axis, values in edges.items()
    )


def _files(checked_input: CheckedInput, counts: Counts, fault: Fault) -> list[Any]:
    """The files that hold the worst of the fault."""
    if len(checked_input.origins) < 2:
        return list(checked_input.origins)
    rows, columns = np.nonzero(_worst_bins(fault))
    moment = _moments(counts, fault)[rows].mean(axis=1).astype("datetime64[s]")
    lat, lon = checked_input.extents[counts.tiles[columns]].reshape(-1, 2, 2).mean(axis=2).T
    return [
        origin
        for origin in checked_input.origins
        if (
            (((origin.first <= moment) & (moment <= origin.last)) | (not checked_input.dated))
            & (origin.south <= lat)
            & (lat <= origin.north)
            & ((lon - origin.west) % 360 <= origin.east - origin.west)
        ).any()
    ]
