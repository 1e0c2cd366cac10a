"""Diffuse regressions that were made for one region, and know it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pargrid.core.arrays import Array
from pargrid.models.formulas import Regression
from pargrid.models.terms import Predictors

_NO_BEAM, _FULL_BEAM = 0.1, 0.2  # K. A logistic never reaches 1, so its beam is faded out between these.


class Region(NamedTuple):
    west: float
    south: float
    east: float
    north: float

    def holds(self, lat: Array, lon: Array) -> Array:
        return (lat >= self.south) & (lat <= self.north) & ((lon - self.west) % 360 <= self.east - self.west)

    def holds_all(self, lat: Array, lon: Array) -> bool:
        """Of any latitudes and longitudes, paired or not."""
        return bool(self.holds(np.array([[np.min(lat)], [np.max(lat)]]), np.ravel(lon)).all())


WEST_AFRICA = Region(-18, 3, 16, 20)


@dataclass(frozen=True)
class WestAfrican(Regression):
    """A diffuse fraction that is 1 under the darkest skies, and is flagged outside West Africa."""

    has_limits = True

    def value(self, seen: Predictors) -> Array:
        beam = ((seen.actual("K") - _NO_BEAM) / (_FULL_BEAM - _NO_BEAM)).clip(0, 1)
        return 1 - (1 - super().value(seen)) * beam

    def outside(self, seen: Predictors) -> Array:
        return np.logical_not(WEST_AFRICA.holds(seen.block.places.lat, seen.block.places.lon))
