"""What each input holds: its variables, its place, its stamps and its clock. Nothing is decided yet."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from pargrid.core.cells import need_longitude, with_cell_edges
from pargrid.core.dates import LOCAL_SOLAR, UNSTATED, UTC, Clock
from pargrid.core.errors import InputError, about, check_format, keyword
from pargrid.core.keywords import Told
from pargrid.core.missing import BRIGHTEST, without_codes
from pargrid.core.questions import Question
from pargrid.core.variables import OUTPUTS, SURFACE_FLUXES
from pargrid.datamodel.place import locate
from pargrid.datamodel.provenance import FORMAT_KEY, FORMAT_VERSION
from pargrid.datamodel.stamps import Stamped, find_stamps, model_months, on_real_calendar
from pargrid.producers.catalog import PRODUCERS
from pargrid.producers.names import Found, Naming, describe_variables, find_producer, find_variables, unused_radiation
from pargrid.producers.record import Producer
from pargrid.readers.gridded import chunked
from pargrid.readers.parsed import Facts, Parsed
from pargrid.regions.box import Box
from pargrid.regions.cropping import crop, not_covered

_WEATHER_MARGIN = 1.0  # Degrees kept around a region until weather has been averaged onto its edge cells.
_LIGHT = OUTPUTS.keys() - {"extraterrestrial"} | {*SURFACE_FLUXES, "sunshine"}


@dataclass(frozen=True, eq=False)
class Survey:
    name: str  # the file's; empty for data in memory
    time: Stamped
    found: dict[str, Found]
    facts: Facts
    producer: Producer
    cell: float | None  # the grid's spacing in degrees, before any cut
    empty: bool  # Its GHI is in memory, and all missing.
    notes: tuple[str, ...]
    questions: tuple[Question, ...]

    @property
    def ds(self) -> xr.Dataset:
        return self.time.ds

    @property
    def lead(self) -> Found | None:
        """GHI, or else the first variable."""
        return self.found.get("ghi") or next(iter(self.found.values()), None)

    @property
    def zoned(self) -> bool:
        return self.facts.zoned or self.time.zone is not None

    @property
    def clock(self) -> Clock:
        if self.time.zone is not None:
            return self.time.zone
        if self.facts.clock is not None:
            return self.facts.clock
        stated = str(self.ds.attrs.get("time_standard", "")).upper()
        if "UTC" in stated:
            return UTC
        if "LST" in stated or "LOCAL SOLAR" in stated:
            return LOCAL_SOLAR
        return UNSTATED if stated else self.producer.clock


def holds_light(names: set[str]) -> bool:
    """Whether there is radiation among these variables, or anything that a model could make it from."""
    return bool(names & _LIGHT) or names >= {"tmin", "tmax"}


def survey_all(inputs: Sequence[Parsed], told: Told, box: Box | None = None) -> list[Survey]:
    """Those that hold something of use within the box; or all, if none does, so that they can be asked about."""
    namings = [find_variables(parsed.ds, {**parsed.facts.names, **told.chosen}) for parsed in inputs]
    held = {name for naming in namings for name in naming.found}
    if lacking := [source for name, source in told.chosen.items() if name not in held]:
        sources = describe_variables(name for parsed in inputs for name in parsed.ds.data_vars)
        raise InputError(
            f"No variable {lacking[0]!r} in the input, which holds {sources}. Correct {keyword('variable')}."
        )

    surveys, unused = [], []
    margin = _WEATHER_MARGIN * (len(inputs) > 1)
    for parsed, naming in zip(inputs, namings, strict=True):
        with about(parsed.name):
            if (naming.found or not holds_light(held)) and (
                survey := _survey(parsed, naming, told, box and box.widened(margin))
            ):
                surveys.append(survey)
            else:
                unused.append(f"input: nothing in {parsed.name} is used")
    if box and not surveys:
        raise not_covered(box)

    monthly = model_months([survey.time for survey in surveys])
    for number, survey in enumerate(surveys):
        with about(survey.name):
            time = on_real_calendar(survey.time, monthly, told.interval)
        surveys[number] = replace(survey, time=time, notes=(*survey.notes, *time.notes, *unused))
    return surveys


def _survey(parsed: Parsed, naming: Naming, told: Told, box: Box | None) -> Survey | None:
    facts, found = parsed.facts, naming.found
    if FORMAT_KEY in parsed.ds.attrs:
        check_format(parsed.ds.attrs[FORMAT_KEY], FORMAT_VERSION, "The input")
    producer, clue = find_producer(found)
    notes = [f"format: {facts.format}"] * bool(facts.format)
    if facts.producer:
        producer = PRODUCERS[facts.producer]
        notes.append(f"producer: {producer.name} (the file says so)")
    elif clue and "ghi" in found:
        notes.append(f"producer: {producer.name} (it has the variable {clue})")
    notes += [*facts.notes, *naming.notes]
    if FORMAT_KEY not in parsed.ds.attrs and (others := unused_radiation(parsed.ds, found)):
        notes.append(f"other radiation: {describe_variables(others)} left out, as pargrid knows no such name")

    ds, where = locate(parsed.ds, told)
    cell = None
    if not where:
        ds, cell = with_cell_edges(ds), _cell_size(ds)
        if box:
            need_longitude(ds, "Cutting to a region")
        if (cut := crop(ds, box) if box else ds) is None:
            return None
        ds = cut
    if parsed.name and found:
        ds = chunked(ds, (found.get("ghi") or next(iter(found.values()))).source)
    try:
        time = find_stamps(_versions_merged(ds, found))
    except InputError:
        if found:
            raise
        time = Stamped(ds)  # That it holds no radiation is the thing to say.
    questions = (*naming.questions, *facts.doubts, *([where] if where else []))
    return Survey(parsed.name, time, found, facts, producer, cell, _is_empty(parsed, found), tuple(notes), questions)


def _is_empty(parsed: Parsed, found: dict[str, Found]) -> bool:
    """Only tables are looked at: a grid's values are judged as they are computed."""
    if (
        "ghi" not in found
        or not parsed.name
        or (ghi := parsed.ds.variables[found["ghi"].source]).encoding
        or ghi.chunks
    ):
        return False
    return bool(np.isnan(without_codes(ghi.values.astype(float), BRIGHTEST["hourly"])).all())


def _cell_size(ds: xr.Dataset) -> float | None:
    for axis in ("lon", "lat"):
        if ds[axis].dims == (axis,) and ds.sizes[axis] > 1:
            return float(np.abs(np.diff(ds[axis].values)).min())
    return None


def _versions_merged(ds: xr.Dataset, found: dict[str, Found]) -> xr.Dataset:
    sources = [source for source, _ in found.values()]
    for dim in {str(producer.versions_along) for producer in PRODUCERS.values()} & set(ds.dims):
        merged = ds[sources].isel({dim: 0}, drop=True)
        for index in range(1, ds.sizes[dim]):
            merged = merged.fillna(ds[sources].isel({dim: index}, drop=True))
        ds = ds.drop_dims(dim).assign({name: merged[name].assign_attrs(ds[name].attrs) for name in sources})
    return ds
