"""NSRDB (PSM 3 and 4) and SAM CSV."""

from pargrid.readers.stations import station_format

FORMAT = station_format("nsrdb", r"(?i)\A(?=.*\bTime Zone\b)(?=.*\bLongitude\b).*\bLatitude\b.*\n.*\n\W*Year\b")
