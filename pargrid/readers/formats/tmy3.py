"""NREL's TMY3."""

from pargrid.readers.stations import station_format

FORMAT = station_format("tmy3", r"\A.*\d.*\nDate \(MM/DD/YYYY\),Time \(HH:MM\),")
