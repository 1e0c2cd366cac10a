"""pandas objects as tables."""

from collections.abc import Hashable

import pandas as pd

from pargrid.core.errors import InputError
from pargrid.readers.tables.columns import role_of
from pargrid.readers.tables.layout import Table


def _index_columns(index: pd.Index) -> dict[str, pd.Index]:
    """One level of an index, under a name that says what it is."""
    name = "" if index.name is None else str(index.name)
    role, clock = role_of(name), "_utc" * ("utc" in name.lower())
    if isinstance(index, pd.PeriodIndex):
        return {"time_start": index.start_time, "time_end": (index + 1).start_time}
    if isinstance(index, pd.IntervalIndex):
        return {"time_start": index.left, "time_end": index.right}
    if isinstance(index, pd.DatetimeIndex):
        return {name if role in ("date", "start", "end") else f"timestamp{clock}": index}
    return {name: index}


def _is_names(index: pd.Index) -> bool:
    return index.inferred_type in ("string", "categorical") and not role_of(str(index.name))


def _as_cells(header: str, column: pd.Series) -> pd.Series:
    """Times and measurements stay as they are. All else is text, as in a file."""
    if column.dtype.kind == "M":
        return column
    if column.dtype.kind in "fiu" and role_of(header) in (None, "lat", "lon"):
        return column.astype(float)
    return column.astype(str).astype(object).where(column.notna(), "")


def table_of(frame: pd.DataFrame) -> Table:
    """The levels of its index come first. Beside a level of dates, one of names holds the stations."""
    if frame.empty:
        raise InputError("The table is empty. Check what was selected or downloaded.")
    levels = [frame.index.get_level_values(n) for n in range(frame.index.nlevels)]
    if any(isinstance(level, pd.DatetimeIndex | pd.PeriodIndex) for level in levels):
        levels = [level.rename("station") if _is_names(level) else level for level in levels]
    named: list[tuple[Hashable, pd.Series | pd.Index]] = [
        item for level in levels for item in _index_columns(level).items() if item[0] not in frame.columns
    ]
    if isinstance(frame.index, pd.DatetimeIndex) and not named:  # A column of the same name may be stale.
        named = list(_index_columns(frame.index).items())
    named += frame.items()
    rows = pd.RangeIndex(1, len(frame) + 1, name="Row")
    headers = [str(name).strip() for name, _ in named]
    cells = {n: _as_cells(headers[n], pd.Series(values.array, rows)) for n, (_, values) in enumerate(named)}
    return Table(headers, pd.DataFrame(cells), "")
