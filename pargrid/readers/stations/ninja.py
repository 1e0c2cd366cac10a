"""Renewables.ninja's weather, which is MERRA-2's."""

import json
import re

import pandas as pd

from pargrid.core.dates import UTC
from pargrid.readers.parsed import Facts, File, Parsed
from pargrid.readers.stations.shared import WATTS, parse_station, read_as
from pargrid.readers.tables import layout
from pargrid.readers.tables.frames import table_of

_COLUMNS = dict.fromkeys(("radiation_surface", "irradiance_surface", "swgdn"), ("ghi", WATTS))


def _from_json(text: str) -> tuple[layout.Table, dict[str, str]]:
    document = json.loads(text)
    frame = pd.DataFrame.from_dict(document["data"], orient="index")
    if frame.index.str.isdigit().all():
        frame.index = pd.to_datetime(frame.index.astype("int64"), unit="ms")
    return table_of(frame.rename_axis("time")), document["metadata"]["units"]


def _from_csv(text: str) -> tuple[layout.Table, dict[str, str]]:
    comment = re.compile(r'^"?#.*', re.MULTILINE)
    units = re.findall(r'(\w+) in ([^,;"\n]+)', "\n".join(comment.findall(text[:5000])))
    return layout.from_text(comment.sub("", text)), dict(units)


def read(file: File) -> list[Parsed]:
    text = file.text
    with read_as("a Renewables.ninja download"):
        table, units = _from_json(text) if text.lstrip().startswith("{") else _from_csv(text)
    table.leave_out(["local_time"])
    table.units = {position: units[header] for position, header in enumerate(table.headers) if header in units}
    found = {axis: re.search(rf'"{axis}"+: *"*(-?\d+\.?\d*)', text) for axis in ("lat", "lon")}
    place = {axis: float(degrees[1]) for axis, degrees in found.items() if degrees}
    facts = Facts("Renewables.ninja", clock=UTC, time_label="start")
    return [parse_station(table, file.told, facts, _COLUMNS, **place)]
