"""APSIM's .met."""

from pargrid.readers.stations import station_format

FORMAT = station_format("apsim", r"(?mi)^\s*\[weather\.", r"(?mi)^ *latitude *=(?s:.*)^[\w \t,]*\bradn\b")
