"""Campbell Scientific's TOA5."""

from pargrid.readers.stations import station_format

FORMAT = station_format("toa5", r'\A"?TOA5"?[,;\t]')
