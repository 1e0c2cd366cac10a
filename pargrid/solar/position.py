"""The sun's place in the local sky at an instant, as dot products of a time vector and a place vector."""

import numpy as np

from pargrid.core.arrays import Array
from pargrid.core.compiling import ufunc
from pargrid.solar.ephemeris import sun_at

_PARALLAX = np.radians(8.794 / 3600)  # The Earth's radius as seen from the sun.

Vector = tuple[Array, Array, Array]


def _unit_vector(latitude: Array, longitude: Array) -> Vector:
    return np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)


def _towards_sun(seconds: Array) -> Vector:
    sun = sun_at(seconds)
    return _unit_vector(sun.declination, -sun.greenwich_hour_angle)


@ufunc
def _topocentric_cosine(sx: float, sy: float, sz: float, ux: float, uy: float, uz: float) -> float:
    geocentric = sx * ux + sy * uy + sz * uz
    cosine = geocentric - _PARALLAX * (1 - geocentric * geocentric)
    return 1.0 if cosine > 1 else -1.0 if cosine < -1 else cosine


def cos_zenith(seconds: Array, lat: Array, lon: Array) -> Array:
    """Cosine of the zenith angle, without refraction. The arguments broadcast; lat and lon are degrees."""
    return _topocentric_cosine(*_towards_sun(seconds), *_unit_vector(np.radians(lat), np.radians(lon)))


def azimuth(seconds: Array, lat: Array, lon: Array) -> Array:
    """Degrees clockwise from north."""
    x, y, z = _towards_sun(seconds)
    lat, lon = np.radians(lat), np.radians(lon)
    east = y * np.cos(lon) - x * np.sin(lon)
    north = z * np.cos(lat) - (x * np.cos(lon) + y * np.sin(lon)) * np.sin(lat)
    return np.degrees(np.arctan2(-east, -north)) + 180
