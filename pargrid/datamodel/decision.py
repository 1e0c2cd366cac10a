"""One decision on what all the inputs mean, or else every open question."""

from collections.abc import Sequence
from dataclasses import dataclass

from pargrid.core.dates import Clock
from pargrid.core.errors import InputError, about
from pargrid.core.keywords import Told
from pargrid.core.questions import OpenQuestions, Question, naming_files
from pargrid.core.variables import SURFACE_FLUXES, WEATHER
from pargrid.datamodel.axis import TimeAxis
from pargrid.datamodel.clock import decide_clock, on_one_zone
from pargrid.datamodel.intervals import Layout, lay_out
from pargrid.datamodel.measures import Measures, ask_for_units, decide_measures
from pargrid.datamodel.series import clues_of, in_series
from pargrid.datamodel.survey import Survey, holds_light
from pargrid.datamodel.timing import CLIMATOLOGY, Timing, decide_timing
from pargrid.producers.names import ask_for_radiation, unused_radiation


@dataclass(frozen=True)
class Plan:
    """What to do with one input."""

    survey: Survey
    timing: Timing
    layout: Layout
    measures: Measures

    @property
    def axis(self) -> TimeAxis:
        return self.layout.axis

    @property
    def notes(self) -> tuple[str, ...]:
        return *self.survey.notes, *self.timing.notes, *self.measures.notes

    @property
    def questions(self) -> tuple[Question, ...]:
        return *self.survey.questions, *self.measures.questions, *self.layout.questions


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
    surveys = sorted(surveys, key=lambda survey: "ghi" not in survey.found)
    surveys = on_one_zone(surveys) if told.utc_offset is None else surveys
    timings: dict[Survey, Timing] = {}
    for series in in_series([survey for survey in surveys if survey.time.stamps is not None]):
        timings |= dict.fromkeys(series, decide_timing(clues_of(series, told), series[0].producer))
    plans = [_plan(survey, timings.get(survey, CLIMATOLOGY), told) for survey in surveys]

    questions = [*_on_radiation(plans, told), *naming_files([(plan.survey.name, plan.questions) for plan in plans])]
    plans = [plan for plan in plans if len(plan.layout.stamps)]
    if not questions:
        _check_alike(plans)
    clocking = decide_clock([plan.survey for plan in plans], told.utc_offset, plans[0].axis)
    if clocking.question or questions:
        raise OpenQuestions(filter(None, [*questions, clocking.question]))

    lead = plans[0]
    notes = [*(note for plan in plans for note in plan.notes), clocking.note]
    cautions = [caution for plan in plans for caution in plan.layout.cautions]
    return Decision(
        tuple(plans),
        clocking.clock,
        running_total=lead.timing.running_total and "ghi" in lead.measures.by_name,
        hours_of_month=lead.timing.product.hours_of_month,
        notes=tuple(dict.fromkeys(filter(None, notes))),
        cautions=tuple(dict.fromkeys(filter(None, cautions))),
    )


def _plan(survey: Survey, timing: Timing, told: Told) -> Plan:
    with about(survey.name):
        layout = lay_out(survey.time, timing)
        # A logger stamps a day when it is over, but people look it up by its own date.
        if survey.facts.time_label == "end" and not told.time_label and layout.axis.scale != "hourly":
            layout = layout._replace(stamps=layout.axis.bounds[:, 0])
        return Plan(survey, timing, layout, decide_measures(survey, layout.axis, timing.product.totals_over, told))


def _on_radiation(plans: Sequence[Plan], told: Told) -> list[Question]:
    surveys = [plan.survey for plan in plans]
    if not holds_light({name for survey in surveys for name in survey.found}):
        questions = [ask_for_radiation(name for survey in surveys for name in survey.ds.data_vars)]
        if not (told.units_of("ghi") or any(unused_radiation(survey.ds, survey.found) for survey in surveys)):
            questions.append(ask_for_units("ghi", "None of them has a unit of radiation", "W m-2"))
        return questions
    usable = {name for plan in plans for name in plan.measures.by_name} & {*SURFACE_FLUXES, *WEATHER}
    if usable or "ghi" in surveys[0].found:
        return []
    return [question for plan in plans for question in plan.measures.left_out]


def _check_alike(plans: Sequence[Plan]) -> None:
    """Refuse inputs that cannot be one dataset."""
    steps = {"climatological" if plan.axis.dim == "month" else plan.axis.scale for plan in plans}
    if len(steps) > 1:
        kinds = " and ".join(sorted(steps))
        raise InputError(f"The inputs have different time steps: {kinds}. Run each time step by itself.")
    lit = [plan.timing for plan in plans if "ghi" in plan.survey.found]
    if len({(timing.running_total, timing.product.hours_of_month) for timing in lit}) > 1:
        raise InputError("The inputs accumulate differently. Open each kind by itself.")
    for kind, key in (("PAR", "par_model"), ("diffuse", "diffuse_model"), ("GHI", "ghi_model")):
        if len({plan.survey.ds.attrs.get(key) for plan in plans} - {None}) > 1:
            raise InputError(f"The inputs were made with different {kind} models. Open each kind by itself.")
