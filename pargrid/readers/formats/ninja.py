"""Renewables.ninja, as CSV or JSON."""

from pargrid.readers.stations import station_format

FORMAT = station_format(
    "ninja",
    r'\A"?# *Renewables\.ninja',
    r"\Atime,local_time,.*\b((ir)?radia\w+_surface|swgdn)\b",
    r'\A\{\s*"(data|metadata)"(?s:.*)"date_from"\s*:',
)
