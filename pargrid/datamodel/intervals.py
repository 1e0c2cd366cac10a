"""From time stamps to the interval that each value is the mean of."""

from typing import Any

import numpy as np

from pargrid.core.arrays import Array
from pargrid.core.dates import month_bounds
from pargrid.core.errors import InputError, keyword
from pargrid.core.keywords import MONTH, Reading
from pargrid.datamodel.axis import describe_length
from pargrid.producers.record import ERA5, Producer

_DAY = np.timedelta64(86400, "s")
_SHARE_BEFORE_STAMP = {"start": 0, "middle": 0.5, "end": 1}


def spacing_of(stamps: Array) -> Any:
    """The regular step between stamps, gaps allowed: a timedelta64, MONTH, or None if there is none."""
    gaps = np.diff(stamps)
    if not gaps.size:
        return None
    step = gaps.min()
    if 27 * _DAY <= step <= 32 * _DAY and np.diff(stamps.astype("datetime64[M]")).min().astype(int) >= 1:
        return MONTH
    # One stray stamp must not set the step for all the others.
    usual = (gaps == step).mean() >= 0.1 or gaps.size < 10
    return step if usual and not (gaps % step).any() and step < 27 * _DAY else None


def _is_month(length: Any) -> bool:
    return isinstance(length, str)


def is_day_or_more(length: Any) -> bool:
    return _is_month(length) or bool(length >= _DAY)


def _time_of_day(stamps: Array) -> Array:
    return (stamps - stamps.astype("datetime64[D]")) / _DAY


def _producer_applies(producer: Producer, stamps: Array, step: Any) -> bool:
    """A producer's sub-daily convention says nothing of its daily and monthly products."""
    if producer.time_label is None or _is_month(step):
        return False
    if stamps.size == 1:
        return producer is ERA5 or bool(_time_of_day(stamps)[0] not in (0, 0.5))
    if np.diff(stamps).min() < _DAY:
        return True
    return bool(_time_of_day(stamps).any() if producer is ERA5 else not set(_time_of_day(stamps)) <= {0, 0.5})


def _label_and_length(stamps: Array, reading: Reading, producer: Producer, instants: bool) -> tuple[str, Any, str]:
    label, length, step = reading.time_label, reading.interval, spacing_of(stamps)
    reasons = ["as told"] if label or length is not None else []
    if instants and not reasons:
        return "instant", None, "from cell_methods"
    told_days = length is not None and is_day_or_more(length)
    if not told_days and _producer_applies(producer, stamps, step) and (label is None or length is None):
        label = label or producer.time_label
        length = Reading(interval=producer.interval).interval if length is None else length
        reasons.append(f"the {producer.name} convention")
    if label == "instant":
        return label, None, " and ".join(reasons)

    if length is None and producer is ERA5 and not _is_month(step):
        raise InputError(
            "ERA5 stamps at midnight only could be single hours or daily statistics. "
            f"Pass {keyword('interval', '1D')} for daily values, or '1h'."
        )
    if length is None:
        length = step
        reasons.append("from the spacing of the stamps")
    if length is None:
        raise InputError(
            f"The {'stamps are unevenly spaced' if stamps.size > 1 else 'input has a single stamp'}, so the "
            f"period of each value is unknown. Pass {keyword('interval', '1h')}, or such as '1D' or 'month', "
            f"and for less than a day {keyword('time_label')}."
        )
    if label is None and _is_month(length):
        label = "middle"
    if label is None and length == _DAY:
        label = {(0.0,): "start", (0.5,): "middle"}.get(tuple(set(_time_of_day(stamps))))
    if label is None:
        raise InputError(
            f"The stamps are {describe_length(length.astype(int))} apart, and nothing says whether each marks "
            f"the start, middle or end of its interval, or an instant. Pass {keyword('time_label', 'start')}, "
            "or 'middle', 'end' or 'instant'."
        )
    return label, length, " and ".join(reasons)


def bounds_from_stamps(stamps: Array, reading: Reading, producer: Producer, instants: bool) -> Array:
    """(step, 2), on the stamps' own clock."""
    label, length, why = _label_and_length(stamps, reading, producer, instants)
    if label == "instant":
        reading.note(f"time: each stamp is an instant ({why})")
        return np.stack([stamps, stamps], axis=1)
    if _is_month(length):
        reading.note(f"time: calendar months ({why})")
        return month_bounds((stamps - np.timedelta64(label == "end", "s")).astype("datetime64[M]"))
    reading.note(f"time: each stamp marks the {label} of {describe_length(length.astype(int))} ({why})")
    start = stamps - np.timedelta64(round(length.astype(int) * _SHARE_BEFORE_STAMP[label]), "s")
    return np.stack([start, start + length], axis=1)


def check_bounds(stamps: Array, bounds: Array) -> None:
    wrong = (stamps < bounds[:, 0]) | (stamps > bounds[:, 1])
    if wrong.any():
        first = np.argmax(wrong)
        raise InputError(
            f"The stamp {stamps[first]} lies outside its own bounds, {bounds[first, 0]} to {bounds[first, 1]}. "
            f"If the times were shifted, shift time_bnds too; or overrule it with {keyword('time_label')}."
        )
    overlapping = bounds[1:, 0] < bounds[:-1, 1]
    if overlapping.any():
        raise InputError(
            f"The interval at {stamps[np.argmax(overlapping)]} overlaps the next. Check {keyword('interval')}, "
            "and do not mix inputs with different time steps or clocks."
        )
