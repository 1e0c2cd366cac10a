"""PVGIS, as CSV or JSON."""

from pargrid.readers.stations import station_format

FORMAT = station_format(
    "pvgis", r"\A\W*Latitude \(decimal degrees\):(?s:.*)[GH]\w?\([hi]\)", r"\A\{(?s:.*)\"meteo_data\"\s*:"
)
