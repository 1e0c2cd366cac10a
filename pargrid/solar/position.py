"""The sun's place in the local sky at an instant, as dot products of a time vector and a place vector."""

import numpy as np

from pargrid.core.arrays import Array
from pargrid.fusing.deferred import defer
from pargrid.solar.ephemeris import sun_at

_PARALLAX = np.radians(8.794 / 3600)  # The Earth's radius as seen from the sun.

Vector = tuple[Array, Array, Array]


def _unit_vector(latitude: Array, longitude: Array) -> Vector:
    return np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)


def _towards_sun(seconds: Array) -> Vector:
    sun = sun_at(seconds)
    return _unit_vector(sun.declination, -sun.greenwich_hour_angle)


def cos_zenith(seconds: Array, lat: Array, lon: Array) -> Array:
    """Cosine of the zenith angle, without refraction. The arguments broadcast; lat and lon are degrees."""
    x, y, z = map(defer, _towards_sun(seconds))
    up = _unit_vector(np.radians(lat), np.radians(lon))
    geocentric = x * up[0] + y * up[1] + z * up[2]
    return np.asarray((geocentric - _PARALLAX * (1 - geocentric * geocentric)).clip(-1, 1))


def azimuth(seconds: Array, lat: Array, lon: Array) -> Array:
    """Degrees clockwise from north."""
    x, y, z = _towards_sun(seconds)
    lat, lon = np.radians(lat), np.radians(lon)
    east = y * np.cos(lon) - x * np.sin(lon)
    north = z * np.cos(lat) - (x * np.cos(lon) + y * np.sin(lon)) * np.sin(lat)
    return np.degrees(np.arctan2(-east, -north)) + 180
