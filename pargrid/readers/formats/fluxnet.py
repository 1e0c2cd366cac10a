"""FLUXNET, AmeriFlux and ICOS."""

from pargrid.readers.stations import station_format

FORMAT = station_format("fluxnet", r'\A("?#.*\n+)*"?TIMESTAMP(_START)?"?,(?=.*\b(SW|PPFD)_IN).*\n"?\d{6,12}"?,')
