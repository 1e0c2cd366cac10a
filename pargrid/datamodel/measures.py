"""Deciding each variable's unit."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pargrid.core.arrays import Array
from pargrid.core.errors import InputError, keyword
from pargrid.core.keywords import Told
from pargrid.core.questions import Question
from pargrid.core.units import conversion
from pargrid.core.variables import SURFACE_FLUXES, VARIABLES
from pargrid.datamodel.axis import TimeAxis
from pargrid.datamodel.survey import Survey
from pargrid.producers.names import Found, producer_naming
from pargrid.solar.ephemeris import DAY


@dataclass(frozen=True)
class Measure:
    """value x factor + offset is in the data model's unit."""

    source: str
    factor: Array  # one number, or one for each time step
    offset: float
    monthly_extreme: bool


@dataclass(frozen=True)
class Measures:
    by_name: Mapping[str, Measure]
    notes: tuple[str, ...]
    questions: tuple[Question, ...]  # on the variables that cannot be done without
    left_out: tuple[Question, ...]  # on the others


def decide_measures(survey: Survey, axis: TimeAxis, totals_over: float | None, told: Told) -> Measures:
    by_name, notes = {}, []
    questions: list[Question] = []
    left_out: list[Question] = []
    for name, (source, own_units) in survey.found.items():
        given = _told_units(name, survey.found, told)
        units = "1" if name == "out_of_range" else given or own_units
        needed = name == "ghi" or name in told.chosen
        if problem := _unusable(name, source, survey, axis):
            if needed or given:
                raise InputError(problem)
            notes.append(f"{name}: left out. {problem}")
        elif isinstance(scaling := _scaling(name, source, units, axis, totals_over), Question):
            if given:
                raise InputError(scaling.text)
            (questions if needed else left_out).append(scaling)
            notes.append(f"{name}: left out. {scaling.text}")
        else:
            extremes = (maker := producer_naming(source)) is not None and maker.monthly_extremes
            extreme = name in ("tmin", "tmax") and extremes and axis.scale == "monthly"
            by_name[name] = Measure(source, *scaling, extreme)
            notes.append(
                f"{name}: from {source!r}, in {units or 'fractions'} ({'as told' if given else 'as labelled'})"
            )
            notes += [f"{name}: the month's extreme, not the mean of its days, so no model will use it"] * extreme
    return Measures(by_name, tuple(notes), tuple(questions), tuple(left_out))


def _told_units(name: str, found: Mapping[str, Found], told: Told) -> str | None:
    """GHI's unit is also that of the fluxes that are labelled as GHI is."""
    if told.units_of(name) or "ghi" not in found:
        return told.units_of(name)
    # An unlabelled column called PAR is as often photons as energy.
    is_energy = name in ("dhi", "dni") or (name == "par" and found[name].units)
    return told.units_of("ghi") if is_energy and found[name].units == found["ghi"].units else None


def _unusable(name: str, source: str, survey: Survey, axis: TimeAxis) -> str | None:
    dims = survey.ds[source].dims
    if name in SURFACE_FLUXES and not {"time", "month"} & set(dims):
        return f"{source!r} does not vary along {axis.dim}. Give it that dimension."
    if name in ("sunshine", "tmin", "tmax") and source != name and axis.scale == "hourly":
        return f"{source!r} is given for parts of a day, and models need it for whole days."
    return None


def ask_for_units(name: str, cause: str, example: str, others: str = "") -> Question:
    if name == "ghi":
        return Question("units", f"{cause}. Pass {keyword('units', example)}{others}.", "--units '<UNIT>'")
    how = f"units={{{name!r}: {example!r}}} (--units '{name}={example}')"
    return Question(f"units of {name}", f"{cause}. Pass {how}{others}.", f"--units '{name}=<UNIT>'")


def _scaling(
    name: str, source: str, units: str | None, axis: TimeAxis, totals_over: float | None
) -> tuple[Array, float] | Question:
    if units is None or (convert := conversion(units, name)) is None:
        cause = "has no unit" if not units else f"has the unknown unit {units!r}"
        others = ", or such as 'MJ m-2 d-1' or 'kWh m-2 d-1'" if VARIABLES[name].units == "W m-2" else ""
        others += " or 'kWh m-2 year-1'" * bool(others and axis.seconds.max() > 360 * DAY)
        return ask_for_units(name, f"{source!r} {cause}", VARIABLES[name].units, others)
    seconds = axis.seconds
    if convert.total_over is None:
        seconds = np.ones(())
    elif convert.total_over == "month" and axis.scale != "monthly":
        return ask_for_units(name, f"{source!r} is in {units!r}, but its steps are not months", VARIABLES[name].units)
    elif convert.total_over == "step" and totals_over:
        seconds = np.array(totals_over)
    elif convert.total_over == "step" and not 0 < seconds.max() <= 1.05 * DAY:
        cause = f"{source!r} is in {units!r}, which does not say over what time"
        return ask_for_units(name, cause, f"{units}/day", f" for a mean daily total, or '{units}/month' for a month's")
    return convert.factor / (seconds if np.ptp(seconds) else seconds.ravel()[:1].reshape(())), convert.offset
