"""The flux networks' shared layout: FLUXNET, AmeriFlux and ICOS."""

import re

import pandas as pd

from pargrid.core.dates import LOCAL_SOLAR, ONE_DAY
from pargrid.readers.parsed import Facts, File, Parsed
from pargrid.readers.stations.shared import PHOTONS, WATTS, Columns, parse_station, read_as, whole
from pargrid.readers.tables.frames import table_of

_VARIABLES = {
    "SW_IN": ("ghi", WATTS),
    "SW_DIF": ("dhi", WATTS),
    "PPFD_IN": ("ppfd", PHOTONS),
    "PPFD_DIF": ("ppfd_diffuse", PHOTONS),
    "RH": ("relative_humidity", "%"),
}
# Best first: the network's gap-filled series, the site's own, then single sensors by position, from the top.
_QUALIFIERS = ("_F", "", "_PI_F", "_PI", "_F_MDS", r"(_PI)?(_F)?(_\d+_\d+_(\d+|A)|_\d+)", "_ERA")
_READ = re.compile(r"TIMESTAMP|(SW|LW|PPFD|NETRAD|RH)(_|$)")  # A file may have hundreds of other columns.


def _columns(headers: list[str]) -> Columns:
    return {
        header: meaning
        for stem, meaning in _VARIABLES.items()
        for qualifier in _QUALIFIERS
        for header in sorted(headers)
        if re.fullmatch(stem + qualifier, header)
    }


def read(file: File) -> list[Parsed]:
    chosen = file.told.chosen.values()
    with read_as("a FLUXNET file"):
        text = whole(re.sub(r'\A(\s*"?#.*\n)+', "", file.text))
        frame = pd.read_csv(
            text, usecols=lambda name: bool(_READ.match(name)) or name in chosen, index_col=False, skipinitialspace=True
        )
        in_days = len(str(frame.filter(like="TIMESTAMP").iat[0, 0])) <= len("YYYYMMDD")
        if in_days and "TIMESTAMP_END" in frame:  # A week is given by its first and last days.
            frame["TIMESTAMP_END"] = pd.to_datetime(frame["TIMESTAMP_END"].astype(str), format="%Y%m%d") + ONE_DAY
    # Stamps are on the site's standard time, and the file does not say which that is.
    facts = Facts("FLUXNET", clock=LOCAL_SOLAR, time_label="start", interval=ONE_DAY) if in_days else Facts("FLUXNET")
    return [parse_station(table_of(frame), file.told, facts, _columns(list(frame.columns)))]
