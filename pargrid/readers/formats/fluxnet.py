"""FLUXNET, AmeriFlux and ICOS."""

from pargrid.readers.stations import station_format

_NAMES = r"(?m)^(?=.*\b(SW|PPFD)_IN).*\bTIMESTAMP(_START|_END)?\b.*\n+"
_STAMP = r'(.*,)?"?(19|20)\d{4,10}(\.0+)?"?(,|$)'

FORMAT = station_format("fluxnet", _NAMES + _STAMP, _NAMES + r"(19|20)\d\d,")
