"""EnergyPlus weather files."""

from pargrid.readers.stations import station_format

FORMAT = station_format("epw", r"(?i)\ALOCATION *,.*\n\W*DESIGN CONDITIONS")
