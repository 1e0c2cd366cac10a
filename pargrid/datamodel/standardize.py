"""Any dataset into the data model."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.core.cells import with_cell_edges
from pargrid.core.errors import InputError, check_format
from pargrid.core.keywords import Keywords, Reading
from pargrid.core.variables import OUTPUTS, SURFACE_FLUXES, WEATHER
from pargrid.datamodel import running_totals
from pargrid.datamodel.axis import TimeAxis, time_coords
from pargrid.datamodel.clock import Clock, clock_of, to_utc
from pargrid.datamodel.intervals import bounds_from_stamps, check_bounds
from pargrid.datamodel.place import check_degrees, locate
from pargrid.datamodel.provenance import (
    EXTREMES_KEY,
    FORMAT_KEY,
    FORMAT_VERSION,
    NOTES_KEY,
    input_attrs,
    with_sources_of,
)
from pargrid.datamodel.stamps import find_stamps
from pargrid.datamodel.values import factor_and_offset, in_model_units, told_units
from pargrid.producers.names import Found, find_producer, find_variables, no_radiation
from pargrid.producers.record import ERA5, Producer


@dataclass
class Part:
    """One input in our names and units, before the steps that must wait until all inputs are joined."""

    ds: xr.Dataset
    clock: Clock
    running_total: bool


def standardize(data: xr.Dataset | xr.DataArray, **keywords: Unpack[Keywords]) -> xr.Dataset:
    """Bring a dataset or array into the data model, lazily.

    The keywords, those of `open_dataset`, say what the data does not; a lone array is taken to be GHI unless
    its name says otherwise. Variables that pargrid has no use for are left out. The attribute
    `input_interpretation` records each decision.
    """
    return to_data_model(data, keywords)


def to_data_model(data: xr.Dataset | xr.DataArray, keywords: Keywords, *, tidy_ghi: bool = True) -> xr.Dataset:
    """`tidy_ghi=False` saves a pass over the data, for callers that tidy each block anyway."""
    reading = Reading.of(keywords)
    if isinstance(data, xr.DataArray):
        ds = data.to_dataset(name=data.name or "ghi")
        if not (own := find_variables(ds, reading)):
            reading = reading.replace(variable=reading.variable or str(data.name))
        elif isinstance(reading.units, str):
            reading = reading.replace(units=dict.fromkeys(own, reading.units))
    elif isinstance(data, xr.Dataset):
        ds = data
    else:
        raise InputError(
            f"Expected an xarray Dataset or DataArray, not {type(data).__name__}. For a file, use open_dataset."
        )
    if not tidy_ghi and reading == Reading() and _conforms(ds):
        return ds
    found = find_variables(ds, reading)
    require_light(found, ds.data_vars, reading)
    return with_sources_of(data, finish(interpret(locate(ds, reading), found, reading, tidy_ghi=tidy_ghi), reading))


def _conforms(ds: xr.Dataset) -> bool:
    """Whether this is GHI just as `standardize` left it. Users may have changed anything since."""
    if ds.attrs.get(FORMAT_KEY) != FORMAT_VERSION or list(ds.data_vars) != ["ghi"]:
        return False
    ghi = ds.variables["ghi"]
    if not ({"lat", "lon", "time_bnds"} <= ds.coords.keys() and "time" in ghi.dims and ghi.size):
        return False
    if ghi.attrs.get("units") != OUTPUTS["ghi"].units or ghi.dtype.kind != "f" or ghi.dtype.itemsize < 4:
        return False
    stamps = ds["time"].values
    if stamps.dtype.kind != "M" or (np.diff(stamps) <= np.timedelta64(0)).any() or ds["lat"].chunks or ds["lon"].chunks:
        return False
    for axis in ("lat", "lon"):
        check_degrees(axis, ds[axis].values)
    check_bounds(stamps, TimeAxis.of(ds).bounds)
    return True


def require_light(names: Iterable[Hashable], sources: Iterable[Hashable], reading: Reading) -> None:
    """Refuse an input with no radiation, and nothing that a model could make it from."""
    held = set(names)
    usable = held & (OUTPUTS.keys() - {"extraterrestrial"} | {"sunshine"}) or held >= {"tmin", "tmax"}
    if not usable or reading.chosen.keys() - held:
        raise no_radiation(sources, reading)


def interpret(
    ds: xr.Dataset, found: dict[str, Found], reading: Reading, *, tidy_ghi: bool = True, may_read: bool = False
) -> Part:
    """`ds` has been located. `may_read` allows a look at lazy values."""
    ours = FORMAT_KEY in ds.attrs
    if ours:
        check_format(ds.attrs[FORMAT_KEY], FORMAT_VERSION, "The input")
    producer, clue = find_producer(found)
    if clue and "ghi" in found:
        reading.note(f"producer: {producer.name} (it has the variable {clue})")
    clock = clock_of(ds, producer)
    ds, own_bounds = find_stamps(_without_experiments(ds, found), reading)
    running = False
    if "time" in ds.dims:
        bounds, running = _bounds(ds, own_bounds, found, producer, reading, may_read)
        check_bounds(ds["time"].values, bounds)
        ds = ds.assign_coords(time_coords(ds["time"].values, bounds))

    variables = _variables(ds, found, producer, reading, tidy_ghi)
    if ours:  # Such as a climatology's coverage.
        sources = {source for source, _ in found.values()}
        variables |= {str(name): ds.variables[name] for name in ds.data_vars if name not in sources | variables.keys()}
    dims = {dim for variable in variables.values() for dim in variable.dims} | {"bnds"}
    coords = {
        name: xr.Variable(coordinate.dims, coordinate.data, coordinate.attrs)
        for name, coordinate in ds.coords.variables.items()
        if name in ("lat", "lon", "time", "month", "time_bnds", "region", "station")
        or (coordinate.dims and set(coordinate.dims) <= dims)
    }
    attrs = dict(ds.attrs) if ours else input_attrs(ds) | ({"source": producer.name} if clue else {})
    return Part(xr.Dataset(variables, coords, attrs), clock, running)


def finish(part: Part, reading: Reading) -> xr.Dataset:
    ds = running_totals.differenced(part.ds) if part.running_total else part.ds
    ds = with_cell_edges(to_utc(ds, part.clock, reading))
    notes = ds.attrs.get(NOTES_KEY) if FORMAT_KEY in ds.attrs else None
    return ds.assign_attrs({FORMAT_KEY: FORMAT_VERSION, NOTES_KEY: notes or "\n".join(reading.notes)})


def _without_experiments(ds: xr.Dataset, found: dict[str, Found]) -> xr.Dataset:
    """Old ERA5 downloads keep final and preliminary data side by side, each NaN where the other is not."""
    if "expver" in ds.dims:
        sources = [source for source, _ in found.values()]
        merged = ds[sources].isel(expver=0, drop=True)
        for index in range(1, ds.sizes["expver"]):
            merged = merged.fillna(ds[sources].isel(expver=index, drop=True))
        ds = ds.drop_dims("expver").assign({name: merged[name].assign_attrs(ds[name].attrs) for name in sources})
    return ds.drop_vars("expver", errors="ignore")


def _bounds(
    ds: xr.Dataset, own: Array | None, found: dict[str, Found], producer: Producer, reading: Reading, may_read: bool
) -> tuple[Array, bool]:
    stamps = ds["time"].values
    lead = found.get("ghi") or next(iter(found.values()))
    running = reading.running_total
    if running is None and own is None and producer is ERA5 and lead.source == "ssrd" and "J" in str(lead.units):
        running = running_totals.is_running_total(ds[lead.source], reading, may_read=may_read)
    elif running:
        running_totals.check_running(ds[lead.source], may_read=may_read)
    if running and "ghi" in found:
        reading.note("time: each stamp ends a total since 00 UTC; consecutive totals are subtracted")
        return running_totals.running_bounds(stamps), True

    instants = "time: point" in str(ds[lead.source].attrs.get("cell_methods"))
    if own is not None and not (instants or reading.time_label or reading.interval is not None):
        reading.note("time: intervals from the input's own bounds")
        return own, False
    return bounds_from_stamps(stamps, reading, producer, instants), False


def _variables(
    ds: xr.Dataset, found: dict[str, Found], producer: Producer, reading: Reading, tidy_ghi: bool
) -> dict[str, xr.Variable]:
    axis = TimeAxis.of(ds)
    variables, problems = {}, []
    for name, (source, own_units) in found.items():
        told = told_units(name, found, reading)
        units = "1" if name == "out_of_range" else told or own_units
        try:
            factor, offset = factor_and_offset(name, source, units, axis, producer)
            if name in SURFACE_FLUXES and axis.dim not in ds[source].dims:
                raise InputError(f"{source!r} does not vary along {axis.dim}. Give it that dimension.")
            if name in ("sunshine", "tmin", "tmax") and source != name and axis.scale == "hourly":
                raise InputError(f"{source!r} is given for parts of a day, and models need it for whole days.")
        except InputError as error:
            if name == "ghi" or told or name in reading.chosen:
                raise
            problems.append(error)
            reading.note(f"{name}: left out. {error}")
            continue
        values = ds.variables[source]
        if name == "ghi":
            reading.ghi_factor = float(factor.mean())
        variables[name] = in_model_units(name, values, factor, offset, axis.dim, tidy_ghi or name != "ghi")
        reading.note(f"{name}: from {source!r}, in {units or 'fractions'} ({'as told' if told else 'as labelled'})")
        if FORMAT_KEY in ds.attrs and source == name:
            variables[name].attrs = {**values.attrs, **variables[name].attrs}
        power_extreme = producer.monthly_extremes and source in producer.variables and axis.scale == "monthly"
        if name in ("tmin", "tmax") and power_extreme:
            variables[name].attrs[EXTREMES_KEY] = 1
            reading.note(f"{name}: the month's extreme, not the mean of its days, so no model will use it")
    if problems and not variables.keys() & {*SURFACE_FLUXES, *WEATHER}:
        raise problems[0]
    return variables
