"""Grids that are laid out in a way of their own, from a file or from memory.

Each file here holds one LAYOUT: a function that gives such a grid one time axis, latitude and longitude,
lazily, and returns any other untouched.
"""

from pargrid.core.discovery import records_in
from pargrid.readers.parsed import Parsed


def in_plain_layout(parsed: Parsed) -> Parsed:
    for layout in _LAYOUTS:
        parsed = layout(parsed)
    return parsed


_LAYOUTS = records_in(__name__, "LAYOUT")
