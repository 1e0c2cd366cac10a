"""What a fault looks like, its likely cause, and the remedy."""

import math
from typing import NamedTuple

import numpy as np

from pargrid.checks.faults import Fault
from pargrid.checks.subject import Subject
from pargrid.checks.tally import BEST, BRIGHT, LIGHT, LOG_CLEARNESS, NIGHT, NOONWARD, TOP, WESTWARD, Tally
from pargrid.core.arrays import Array
from pargrid.core.errors import keyword
from pargrid.core.units import conversion
from pargrid.core.variables import LOWEST_CLEARNESS
from pargrid.solar.ephemeris import DAY, HOUR

_RATES = ("W m-2", "kW m-2")
_DAILY_TOTALS = ("MJ m-2 d-1", "kWh m-2 d-1", "Wh m-2 d-1", "kJ m-2 d-1", "J m-2 d-1", "J m-2 h-1")
_TOTALS = ("MJ m-2", "kWh m-2", "kJ m-2", "J m-2")
_HOW_IT_COMES_ABOUT = {
    "Wh m-2 d-1": ", as when hourly W m-2 are summed over the day instead of averaged",
    "J m-2 h-1": ", as in a daily or monthly mean of ERA5's hourly ssrd",
}

# The least, the usual and the most clearness that the right unit would give: on the whole, and on the best day.
_TYPICAL, _AT_BEST = (0.2, 0.52, 0.85), (0.3, 0.7, 1.1)
_ADDED_UP = 1.5  # A wrong clock moves light and adds none; this many times the top takes a running total.
_PEAKED = 0.5  # Light's mean cosine about its own peak: 0.8 on a real day, 0 if it never changes.


def worst_bins(fault: Fault) -> Array:
    """Bins at the edge of a fault hold good values too, which would blur its description."""
    return fault.strength >= 0.9 * np.median(fault.strength[fault.strength > 0].astype(float))


def _hours_late(sums: Array) -> float:
    """How long after the sun's noon the light peaks."""
    return math.atan2(sums[WESTWARD], sums[NOONWARD]) * 12 / math.pi


def spread(fault: Fault, tally: Tally) -> Fault:
    """Clouds at dusk can hide a wrong clock for weeks. If the rest of the input peaks as late, it is at fault too."""
    rest = (fault.strength == 0) & (tally.bins[..., LIGHT] > 0)
    if fault.kind != "stray" or not rest.any():
        return fault
    late, late_elsewhere = (_hours_late(tally.bins[part].sum(axis=0)) for part in (fault.strength > 0, rest))
    alike = abs(late) > 0.3 and abs(late_elsewhere - late) < 0.35 * abs(late)
    return Fault(fault.kind, (fault.strength > 0) | rest) if alike else fault


class Reading(NamedTuple):
    """How the values became W m-2."""

    factor: float  # the W m-2 that one of the input's units was taken for
    untouched: bool  # whether nobody can have changed them since


def explain(fault: Fault, tally: Tally, subject: Subject, reading: Reading) -> tuple[str, str]:
    """What is seen, and what to do."""
    bins = tally.bins[worst_bins(fault)].astype(float)
    sums = bins.sum(axis=0)
    if fault.kind == "dark":
        best = float(np.median(bins[:, BEST]))
        seen = f"GHI is implausibly dark (at best {bins[:, BEST].max():.2g} of the top of the atmosphere)"
        if best > 1.1 * LOWEST_CLEARNESS:
            return seen, _unit_remedy(best, _AT_BEST, subject, reading)
        # Clearness is not told apart below this, so a tiny unit and a dead sensor look alike.
        return "GHI is implausibly dark (0, or nearly)", (
            "If 0 stands for no measurement, make those values missing. "
            f"Otherwise the unit is a thousand times or more too small: pass {keyword('units')}, "
            "such as 'kW m-2' or 'W m-2'."
        )

    level = sums[LIGHT] / sums[TOP] if sums[TOP] else math.nan
    hours = _hours_late(sums)
    peaked = math.hypot(sums[WESTWARD], sums[NOONWARD]) > _PEAKED * sums[LIGHT]
    whole_days = np.nanmax(tally.seen) - np.nanmin(tally.seen) + subject.step_seconds > 0.9 * DAY
    at_night = sums[NIGHT] > 0.05 * sums[LIGHT]
    only_bright = level > 0.9 and sums[BRIGHT] and (not at_night or (peaked and abs(hours) < 1.5 and whole_days))
    if fault.kind == "stray" and not only_bright:
        seen = "There is sunlight at night or too much at dawn or dusk"
        if whole_days and at_night and (not peaked or level > _ADDED_UP):
            return seen, _no_clock_remedy(level)
        return seen, _clock_remedy(hours if whole_days else 0)

    if not sums[BRIGHT]:
        return "GHI is brighter than the top of the atmosphere", _unit_remedy(math.nan, _TYPICAL, subject, reading)
    clearness = math.exp(sums[LOG_CLEARNESS] / sums[BRIGHT])
    remedy = _unit_remedy(clearness, _TYPICAL, subject, reading)
    return f"GHI is brighter than the top of the atmosphere ({clearness:.3g} times it)", remedy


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


def _watts(unit: str, seconds: float) -> float:
    convert = conversion(unit, "ghi")
    assert convert is not None
    return convert.factor / (seconds if convert.total_over else 1)


def _likely_units(clearness: float, wanted: tuple[float, float, float], seconds: float, factor: float) -> list[str]:
    least, usual, most = wanted
    if seconds < 23 * HOUR:
        choices = [_RATES + _TOTALS * (seconds > 0), _DAILY_TOTALS]
    else:
        choices = [_RATES + _DAILY_TOTALS + tuple(f"{unit} month-1" for unit in _TOTALS if seconds > 27 * DAY)]
    for units in choices:
        would_be = {unit: clearness * _watts(unit, seconds) / factor for unit in units}
        if likely := [unit for unit in units if least <= would_be[unit] <= most]:
            return sorted(likely, key=lambda unit: abs(math.log(would_be[unit] / usual)))
    return []


def _unit_remedy(clearness: float, wanted: tuple[float, float, float], subject: Subject, reading: Reading) -> str:
    seconds = subject.step_seconds
    other = _other_cause(clearness, seconds)
    readings = [("The unit is probably", reading.factor)]
    if not reading.untouched:
        readings.append(("If the values were changed after they were read, their unit is probably", 1.0))
    for opening, factor in readings:
        if likely := _likely_units(clearness, wanted, seconds, factor):
            named = " or ".join(likely[:2]) + _HOW_IT_COMES_ABOUT.get(likely[0], "") * (len(likely) == 1)
            return f"{opening} {named}: pass {keyword('units', likely[0])}.{other}"
    return f"Check the unit and the place, and correct {keyword('units')} or {keyword('lat')}.{other}"


def _other_cause(clearness: float, seconds: float) -> str:
    """What gives this clearness with the unit right. Changing the unit would then only hide it."""
    if 0 < seconds < DAY / 2 and 1 < clearness < 5:
        interval = f"{(3 if clearness < 2.4 else 6) * seconds / HOUR:g}h"
        return f" If the values are totals over a longer time than was assumed, pass {keyword('interval', interval)}."
    if seconds >= 23 * HOUR and 1 < clearness < 1.6:
        return " If they are means over the hours of daylight, give the mean over all 24 hours instead."
    days = seconds / DAY
    if days > 1.5 and _TYPICAL[0] <= clearness / days <= _TYPICAL[2]:
        return " But if you summed daily values, no unit will mend that: take their mean instead."
    return ""
