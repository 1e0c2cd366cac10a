"""One decision on what all the inputs mean, or else every open question."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pargrid.core.arrays import Array
from pargrid.core.dates import Clock, is_day_or_more
from pargrid.core.errors import InputError, about
from pargrid.core.keywords import Told
from pargrid.core.questions import OpenQuestions, Question, naming_files
from pargrid.core.variables import SURFACE_FLUXES, WEATHER
from pargrid.datamodel.axis import TimeAxis
from pargrid.datamodel.clock import decide_clock
from pargrid.datamodel.intervals import lay_out
from pargrid.datamodel.measures import Measure, ask_for_units, decide_measures
from pargrid.datamodel.series import clues_of, in_series, stamps_of
from pargrid.datamodel.survey import Survey, holds_light
from pargrid.datamodel.timing import Timing, decide_timing
from pargrid.producers.names import ask_for_radiation, unused_radiation


@dataclass(frozen=True)
class Plan:
    """What to do with one input."""

    survey: Survey
    steps: Array | slice  # those of its time steps that are kept
    stamps: Array  # theirs; month numbers for a climatology
    axis: TimeAxis
    measures: Mapping[str, Measure]


@dataclass(frozen=True)
class Decision:
    plans: tuple[Plan, ...]  # those with GHI first
    clock: Clock
    running_total: bool
    hours_of_month: bool
    notes: tuple[str, ...]  # each choice and its reason
    cautions: tuple[str, ...]


def decide(surveys: Sequence[Survey], told: Told) -> Decision:
    """Changes nothing, and gives the same answer however the record is cut into files."""
    surveys = _on_one_zone(sorted(surveys, key=lambda survey: "ghi" not in survey.found))
    notes = [note for survey in surveys for note in survey.notes]
    timed = [survey for survey in surveys if survey.time.stamps is not None]
    timings: dict[int, Timing] = {}
    for series in in_series(timed):
        timings |= dict.fromkeys(map(id, series), decide_timing(clues_of(series, told), series[0].producer))

    plans, asked = [], []
    spare: list[Question] = []
    cautions: list[str] = []
    for survey in surveys:
        with about(survey.name):
            timing = timings.get(id(survey))
            layout = lay_out(survey.time, timing)
            measures = decide_measures(survey, layout.axis, timing.product.totals_over if timing else None, told)
        # A logger stamps a day when it is over, but people look it up by its own date.
        closing = survey.facts.time_label == "end" and not told.time_label and layout.axis.scale != "hourly"
        stamps = layout.axis.bounds[:, 0] if closing else layout.stamps
        plans.append(Plan(survey, layout.steps, stamps, layout.axis, measures.by_name))
        asked.append((survey.name, [*survey.questions, *measures.questions, *layout.questions]))
        notes += [*layout.notes, *measures.notes]
        cautions += layout.cautions
        spare += measures.left_out

    questions = [*_on_radiation(plans, spare, told), *naming_files(asked)]
    plans = [plan for plan in plans if len(plan.stamps)]
    if not questions:
        _check_alike(plans, [timings.get(id(plan.survey)) for plan in plans])
    clock: Clock = 0.0
    if dated := [plan for plan in plans if plan.axis.dim == "time"]:
        clock, note, question = decide_clock(
            [plan.survey for plan in dated], told.utc_offset, dated[0].axis.scale == "hourly"
        )
        notes.append(note)
        questions += [question] if question else []
    if questions:
        raise OpenQuestions(questions)

    lead = timings.get(id(plans[0].survey))
    running, hours_of_month = (lead.running_total, lead.product.hours_of_month) if lead else (False, False)
    unique = (tuple(dict.fromkeys(filter(None, lines))) for lines in (notes, cautions))
    return Decision(tuple(plans), clock, running and "ghi" in plans[0].measures, hours_of_month, *unique)


def _on_one_zone(surveys: list[Survey]) -> list[Survey]:
    """Hours on different known zones, as after a change to summer time, are all put on the earliest one's."""
    known = [survey for survey in surveys if survey.time.stamps is not None and not isinstance(survey.clock, str)]
    if len({survey.clock for survey in known}) < 2:
        return surveys
    zone = float(min(known, key=lambda survey: stamps_of(survey)[0]).clock)

    def moved(survey: Survey) -> Survey:
        time, shift = survey.time, np.timedelta64(round((zone - float(survey.clock)) * 3600), "s")
        if len(stamps_of(survey)) > 1 and is_day_or_more(np.diff(stamps_of(survey)).min()):
            return survey
        bounds = None if time.bounds is None else time.bounds + shift
        return replace(survey, time=replace(time, stamps=stamps_of(survey) + shift, bounds=bounds, zone=zone))

    return [moved(survey) if id(survey) in map(id, known) else survey for survey in surveys]


def _on_radiation(plans: Sequence[Plan], spare: Sequence[Question], told: Told) -> list[Question]:
    surveys = [plan.survey for plan in plans]
    if not holds_light({name for survey in surveys for name in survey.found}):
        questions = [ask_for_radiation(name for survey in surveys for name in survey.ds.data_vars)]
        if not (told.units_of("ghi") or any(unused_radiation(survey.ds, survey.found) for survey in surveys)):
            questions.append(ask_for_units("ghi", "None of them has a unit of radiation", "W m-2"))
        return questions
    usable = any(plan.measures.keys() & {*SURFACE_FLUXES, *WEATHER} or "ghi" in plan.survey.found for plan in plans)
    return [] if usable else list(spare)


def _check_alike(plans: Sequence[Plan], timings: Sequence[Timing | None]) -> None:
    """Refuse inputs that cannot be one dataset."""
    steps = {"climatological" if plan.axis.dim == "month" else plan.axis.scale for plan in plans}
    if len(steps) > 1:
        kinds = " and ".join(sorted(steps))
        raise InputError(f"The inputs have different time steps: {kinds}. Run each time step by itself.")
    lit = [timing for plan, timing in zip(plans, timings, strict=True) if timing and "ghi" in plan.measures]
    for difference, sorts in (
        ("accumulate differently", {(timing.running_total, timing.product.hours_of_month) for timing in lit}),
        ("were made with different PAR models", {plan.survey.ds.attrs.get("par_model") for plan in plans} - {None}),
        (
            "were made with different diffuse models",
            {plan.survey.ds.attrs.get("diffuse_model") for plan in plans} - {None},
        ),
    ):
        if len(sorts) > 1:
            raise InputError(f"The inputs {difference}. Open each kind by itself.")
