"""Open-Meteo, as CSV or JSON."""

from pargrid.readers.stations import station_format

FORMAT = station_format(
    "open_meteo", r'\A("?location_id"?,)?"?latitude"?,.*utc_offset_seconds', r'\A[\[{](?s:.*)"utc_offset_seconds"\s*:'
)
