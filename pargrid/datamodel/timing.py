"""Deciding what interval each stamp of a series stands for."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pargrid.core.dates import ONE_DAY, ONE_HOUR, is_month
from pargrid.core.errors import InputError, keyword
from pargrid.core.questions import Question
from pargrid.datamodel.axis import describe_length
from pargrid.producers.clues import Clues
from pargrid.producers.record import Producer, Product

_NO_PRODUCT = Product("", lambda clues: None)
_LABELS = "--time-label <start|middle|end|instant>"
_END_OF_DAY = 6 * ONE_HOUR  # Running totals from no earlier than this before midnight tell only of whole days.


@dataclass(frozen=True)
class Timing:
    """While a question is open, `label` and `length` are stand-ins that let the other questions be asked."""

    product: Product
    label: str | None = None  # None: the files' own bounds hold.
    length: Any = None
    running_total: bool = False
    midnights_only: bool = False
    notes: tuple[str, ...] = ()
    questions: tuple[Question, ...] = ()


CLIMATOLOGY = Timing(replace(_NO_PRODUCT, climatology=True), notes=("time: a monthly climatology",))


def decide_timing(clues: Clues, producer: Producer) -> Timing:
    product, why = producer.product(clues) or (_NO_PRODUCT, "")
    notes = (f"product: {product.name} ({why})",) * bool(why)
    if product.question:
        timing = Timing(product, "start", ONE_DAY, questions=(product.question,))
    elif product.climatology:
        timing = replace(CLIMATOLOGY, product=product)
    elif product.hours_of_month:
        timing = Timing(
            product, product.time_label, product.interval, notes=("time: each month is the mean of its 24 hours",)
        )
    elif product.midnights_only:
        timing = replace(_labelled(clues, product), midnights_only=True)
    elif product.running_total or clues.told.running_total:
        timing = _running(clues, product)
    elif clues.has_bounds and not clues.told.time_label and clues.told.interval is None:
        timing = Timing(product, notes=("time: intervals from the input's own bounds",))
    else:
        timing = _labelled(clues, product)
    return replace(timing, notes=notes + timing.notes)


def _running(clues: Clues, product: Product) -> Timing:
    if clues.in_joules and (sample := clues.sample()) is not None and sample.runs_on is False:
        raise InputError(
            f"{clues.variable!r} falls within a day, so it is no running total. Leave out {keyword('running_total')}."
        )
    until_midnight = (clues.stamps.astype("datetime64[D]") - clues.stamps) % ONE_DAY
    if 0 in clues.hours and (until_midnight <= _END_OF_DAY).all():
        note = "time: each total at 00:00 covers the day before" + "; the other stamps add nothing" * (
            clues.hours != {0}
        )
        return Timing(product, "end", ONE_DAY, midnights_only=True, notes=(note,))
    step = np.diff(clues.stamps).min() if clues.stamps.size > 1 else ONE_DAY
    note = "time: each stamp ends a total since 00 UTC; consecutive totals are subtracted"
    return Timing(product, "end", step, running_total=True, notes=(note,))


def _labelled(clues: Clues, product: Product) -> Timing:
    told, questions = clues.told, []
    label = told.time_label or product.time_label
    length = product.interval if told.interval is None else told.interval
    reasons = ["as stated"] if told.time_label or told.interval is not None else []
    reasons += [f"as in {product.name}"] if (label, str(length)) != (told.time_label, str(told.interval)) else []
    if label == "instant":
        return Timing(product, label, notes=(f"time: each stamp is an instant ({' and '.join(reasons)})",))

    if length is None:
        length = clues.step
        reasons.append("from the spacing of the stamps")
    if length is None:
        length = ONE_DAY if clues.hours <= {0, 12} and not clues.within_days else ONE_HOUR
        cause = "stamps are unevenly spaced" if clues.stamps.size > 1 else "input has a single stamp"
        text = (
            f"The {cause}, so the period of each value is unknown. "
            f"Pass {keyword('interval', '1h')}, or such as '1D' or 'month'."
        )
        if clues.stamps.size > 1 and np.diff(clues.stamps).min() > 32 * ONE_DAY:
            text += " For means of seasons or years, give the finer data, and use pargrid.resample on the result."
        questions.append(Question("interval", text, "--interval <LENGTH>"))
    if label is None and is_month(length):
        label = "middle"
    if label is None and length == ONE_DAY:
        label = "start" if clues.hours == {0} else "middle" if clues.hours == {12} else None
    if label is None:
        label = "start"
        apart = "" if questions else f"The stamps are {describe_length(length.astype(int))} apart. "
        text = (
            f"{apart}Nothing says whether each stamp marks the start, middle or end of its interval, or an instant. "
            f"Pass {keyword('time_label', 'start')}, or 'middle', 'end' or 'instant'."
        )
        questions.append(Question("time_label", text, _LABELS))
    meaning = (
        "calendar months"
        if is_month(length)
        else f"each stamp marks the {label} of {describe_length(length.astype(int))}"
    )
    return Timing(
        product, label, length, notes=(f"time: {meaning} ({' and '.join(reasons)})",), questions=tuple(questions)
    )
