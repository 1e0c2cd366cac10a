"""DSSAT's .WTH."""

from pargrid.readers.stations import station_format

FORMAT = station_format("dssat", r"(?mi)^ ?@\s*DATE\s.*\b(SRAD|TMAX)\b")
