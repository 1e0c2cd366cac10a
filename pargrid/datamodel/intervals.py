"""From time stamps to the interval that each value is the mean of."""

from typing import Any, NamedTuple

import numpy as np

from pargrid.core.arrays import Array
from pargrid.core.dates import ONE_DAY, is_month, month_bounds
from pargrid.core.errors import InputError, keyword
from pargrid.core.questions import Question
from pargrid.datamodel.axis import TimeAxis
from pargrid.datamodel.stamps import Stamped
from pargrid.datamodel.timing import Timing

_SHARE_BEFORE_STAMP = {"start": 0, "middle": 0.5, "end": 1}
_SLACK = np.timedelta64(2, "s")  # by which a stamp that was stored as a float may miss its bounds


class Layout(NamedTuple):
    steps: Array | slice  # the input's steps that are kept
    stamps: Array  # theirs; month numbers for a climatology
    axis: TimeAxis
    cautions: tuple[str, ...] = ()
    questions: tuple[Question, ...] = ()


def lay_out(time: Stamped, timing: Timing) -> Layout:
    """One input's intervals."""
    if time.stamps is None or timing.product.climatology:
        months = time.ds["month"].values if "month" in time.ds.dims else np.arange(1, 13)
        return Layout(slice(len(months)), months, TimeAxis.of_months(months), (timing.product.caution,))

    stamps = time.stamps
    steps: Array | slice = slice(None)
    cautions, questions = [timing.product.caution], timing.questions
    rule = (timing.label or "start", timing.length, timing.running_total)
    if timing.midnights_only:
        steps = np.flatnonzero(stamps == stamps.astype("datetime64[D]"))
    if timing.label is None and time.bounds is not None:
        bounds = time.bounds
        cautions.append(time.caution)
        questions += (time.question,) if time.question else ()
    else:
        stamps = stamps[steps]
        bounds = bounds_from_stamps(stamps, *rule)
    if not questions:
        stamps = within_bounds(stamps, bounds)
    # A file may hold none of the steps that are kept, and its units are decided all the same.
    axis = TimeAxis("time", bounds if len(bounds) else bounds_from_stamps(time.stamps[:1], *rule))
    return Layout(steps, stamps, axis, tuple(cautions), questions)


def bounds_from_stamps(stamps: Array, label: str, length: Any, running_total: bool = False) -> Array:
    """(step, 2), on the stamps' own clock."""
    if label == "instant":
        return np.stack([stamps, stamps], axis=1)
    if is_month(length):
        return month_bounds((stamps - np.timedelta64(label == "end", "s")).astype("datetime64[M]"))
    if running_total:  # No step reaches back past the midnight at which the total starts anew.
        since_midnight = (stamps - stamps.astype("datetime64[D]") - 1) % ONE_DAY + 1
        return np.stack([stamps - np.minimum(length, since_midnight), stamps], axis=1)
    start = stamps - np.timedelta64(round(length.astype(int) * _SHARE_BEFORE_STAMP[label]), "s")
    return np.stack([start, start + length], axis=1)


def within_bounds(stamps: Array, bounds: Array) -> Array:
    """The stamps, once they are known to lie in intervals that do not overlap."""
    held = np.clip(stamps, bounds[:, 0], bounds[:, 1])
    wrong = np.abs(held - stamps) > _SLACK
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
    return held
