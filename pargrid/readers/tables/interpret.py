"""A table of text into a dataset, still in the file's own names and units."""

import numpy as np
import pandas as pd
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.core.dates import UNSTATED, UTC
from pargrid.core.errors import InputError, warn
from pargrid.core.keywords import Told
from pargrid.producers.names import find_variables
from pargrid.readers.parsed import Facts, Parsed
from pargrid.readers.tables.columns import MONTH_NAMES, role_of, tell_time
from pargrid.readers.tables.dates import DATE_LIKE, parse_times
from pargrid.readers.tables.doubts import Doubts
from pargrid.readers.tables.grid import assemble
from pargrid.readers.tables.layout import Table
from pargrid.readers.tables.numbers import parse_numbers, unwrap
from pargrid.readers.tables.preamble import Preamble, read_preamble


def _roles(table: Table) -> dict[str, int]:
    roles: dict[str, int] = {}
    for position, header in enumerate(table.headers):
        if role := role_of(header):
            roles.setdefault(role, position)
    if not tell_time(table.headers):  # A column of dates under another name, or none.
        dated = [column for column in table.cells if table.cells[column].iloc[:5].str.fullmatch(DATE_LIKE).all()]
        roles |= {"stamp": dated[0]} if dated else {}
    return roles


def _wanted(names: dict[str, str | None], told: Told) -> set[str]:
    """Which of the named columns pargrid can use. The others may hold anything."""
    empty = xr.Dataset({name: ((), 0, {} if units is None else {"units": units}) for name, units in names.items()})
    return {found.source for found in find_variables(empty, told.chosen).found.values()}


def _check_complete(ds: xr.Dataset, facts: Preamble, rows: int) -> None:
    """POWER writes a row for every time and cell that its header promises."""
    if facts.last_date and "time" in ds.dims:
        ends_early = ds["time"].values[-1].astype("datetime64[Y]") < np.datetime64(facts.last_date, "Y") or (
            ds.sizes["time"] > 1
            and np.diff(ds["time"].values).min() <= np.timedelta64(1, "D")
            and ds["time"].values[-1] < np.datetime64(facts.last_date)
        )
        if ends_early or rows < np.prod([size for dim, size in ds.sizes.items() if dim != "bnds"]):
            warn("The table has fewer rows than its header promises, and may be truncated. What is absent is NaN.")


def parse_table(table: Table, told: Told, format: str) -> Parsed:
    facts, roles, cells = read_preamble(table.preamble), _roles(table), table.cells
    months = [roles[name] for name in MONTH_NAMES if name in roles]
    if months:  # One row holds a year of one parameter.
        parameters = (
            unwrap(cells[roles["parameter"]]) if "parameter" in roles else pd.Series(facts.only_variable, cells.index)
        )
        units = {name: facts.units.get(name.upper()) for name in parameters.unique()}
    else:
        positions = {name: p for p, name in enumerate(table.headers) if name and p not in roles.values()}
        units = {name: facts.units.get(name.upper(), table.units.get(p)) for name, p in positions.items()}
    wanted = _wanted(units, told)
    if twice := [name for name in wanted if table.headers.count(name) > 1]:
        raise InputError(f"Two columns are called {twice[0]!r}. Rename or remove one.")

    place = {axis: roles[axis] for axis in ("lat", "lon") if axis in roles}
    numeric = [*place.values(), *(months or (positions[name] for name in wanted))]
    doubts = Doubts()
    numbers = parse_numbers(cells[numeric], table.headers, table.delimiter, told.decimal, doubts)
    where: dict[str, Array] = {axis: numbers[position] + facts.to_centre for axis, position in place.items()}
    if "station" in roles:
        where["station"] = unwrap(cells[roles["station"]]).replace("", None).ffill().fillna("").to_numpy()

    times = {role: cells[position] for role, position in roles.items()}
    if months:
        row = np.repeat(np.arange(len(cells)), len(months))
        month = np.tile([name for name in MONTH_NAMES if name in roles], len(cells))
        times = {role: column.iloc[row] for role, column in times.items() if role in ("year", "day")}
        times["month"] = pd.Series(month, cells.index[row], object)
        values = np.stack([numbers[position] for position in months], axis=1).ravel()
        columns = {
            name: np.where((parameters == name).to_numpy()[row], values, np.nan) for name in units if name in wanted
        }
        where = {axis: column[row] for axis, column in where.items()}
    else:
        columns = {name: numbers[positions[name]] for name in units if name in wanted}

    when = parse_times(times, told.date_order, doubts)
    ds = assemble(when, where, {name: np.where(v == facts.fill_value, np.nan, v) for name, v in columns.items()})
    _check_complete(ds, facts, len(when.stamps))
    for name, text in units.items():
        if name not in wanted and name not in ds.variables:
            ds[name] = np.nan  # Only so that a message can list it.
        if text is not None:
            ds[name].attrs["units"] = text
    corners = f"place: the file lists lower-left corners, so {facts.to_centre:g} degrees is added"
    says_utc = any("utc" in table.headers[position].lower() for position in roles.values())
    clock = facts.clock or (UTC if says_utc else UNSTATED) if when.zone is None else when.zone
    notes = (corners,) * bool(facts.to_centre)
    stated = Facts(
        format, clock=clock, zoned=when.zone is not None, time_label=when.label, notes=notes, **doubts.as_facts
    )
    return Parsed((ds if place else ds.assign_coords(facts.place)).assign_attrs(facts.attrs), stated)
