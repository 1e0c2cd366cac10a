"""A box of longitude and latitude."""

from typing import NamedTuple

import numpy as np

from pargrid.core.arrays import Array


class Box(NamedTuple):
    west: float
    south: float
    east: float  # beyond 180 if the box crosses the date line
    north: float

    @property
    def stretch(self) -> float:
        """How much longer a map draws a degree of latitude than one of longitude."""
        return 1 / np.cos(np.radians(np.clip((self.south + self.north) / 2, -80, 80)))

    def widened(self, degrees: float) -> "Box":
        return Box(self.west - degrees, self.south - degrees, self.east + degrees, self.north + degrees)

    def turns_from(self, lon: Array) -> Array:
        """The multiple of 360 that brings each longitude nearest to the box."""
        return 360 * np.round(((self.west + self.east) / 2 - lon) / 360)

    def __str__(self) -> str:
        return f"longitude {self.west:.4g} to {self.east:.4g}, latitude {self.south:.4g} to {self.north:.4g}"
