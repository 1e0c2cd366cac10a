"""Campbell Scientific's TOA5, known by its row of units, since people often delete its first line."""

from pargrid.readers.stations import station_format

FORMAT = station_format("toa5", r'(?i:TIMESTAMP|TMSTAMP).*\n(?:[ ,;\t"]*\n)* *"? *TS *"?[,;\t]')
