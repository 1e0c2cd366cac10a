"""Everything about the cells that does not depend on time."""

import math

import numpy as np

from pargrid.core.arrays import Array
from pargrid.fusing.deferred import defer
from pargrid.solar.ephemeris import wrap

_TABLE_ENTRIES = 1_000_000


class Places:
    """Latitudes and longitudes (degrees) with one number of axes, that broadcast together."""

    def __init__(self, lat: Array, lon: Array) -> None:
        self.lat, self.lon = lat, lon
        self.shape = np.broadcast_shapes(lat.shape, lon.shape)
        self.sin_lat, self.cos_lat = np.sin(np.radians(lat)), np.cos(np.radians(lat))
        self.meridian = wrap(np.radians(lon))
        self.sin_lon, self.cos_lon = np.sin(self.meridian), np.cos(self.meridian)

    @property
    def steps_at_once(self) -> int:
        """As many as keep the tables by (time, lat) and (time, lon) small."""
        return max(1, _TABLE_ENTRIES // max(self.lat.size, self.lon.size, 1))

    def for_tables(self, values: Array) -> Array:
        """On stations and rotated grids a table has an entry for every cell, so it is better not made."""
        return defer(values) if values.size == math.prod(self.shape) else values
