"""The CAMS radiation service."""

from pargrid.readers.stations import station_format

FORMAT = station_format("cams", r"(?m)^# Observation period;")
