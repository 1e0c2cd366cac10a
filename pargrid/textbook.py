"""The approximate solar formulas that the five papers use, for reproducing their tables.

`estimate` does not use them: Cooper's declination can be a degree off. Each function takes numbers, NumPy
arrays or DataArrays, lazily. Angles are degrees, `day` is the day of the year, irradiation is MJ m-2.
"""

from typing import Any

import numpy as np

from pargrid.core.errors import InputError
from pargrid.solar.daylight import hourly_clearness_shape

__all__ = [
    "SOLAR_CONSTANT",
    "daily_extraterrestrial",
    "day_length",
    "declination",
    "eccentricity",
    "eccentricity_spencer",
    "gunn_bellani",
    "hourly_extraterrestrial",
    "hourly_share",
    "sunset_hour_angle",
]

SOLAR_CONSTANT = 1367.0  # W m-2
_MJ_PER_HOUR = SOLAR_CONSTANT * 3600 / 1e6


def declination(day: Any) -> Any:
    """Cooper's formula: 23.45 sin(360 (284 + day) / 365)."""
    return 23.45 * np.sin(2 * np.pi * (284 + day) / 365)


def eccentricity(day: Any) -> Any:
    """The one-term factor of the Calabar, Akure and six-zone papers: 1 + 0.033 cos(360 day / 365)."""
    return 1 + 0.033 * np.cos(2 * np.pi * day / 365)


def eccentricity_spencer(day: Any) -> Any:
    """Spencer's series, as in the Jos paper's equation 8."""
    angle = 2 * np.pi * (day - 1) / 365
    annual = 0.034221 * np.cos(angle) + 0.00128 * np.sin(angle)
    return 1.00011 + annual + 0.000719 * np.cos(2 * angle) + 0.000077 * np.sin(2 * angle)


def _zenith_terms(day: Any, lat: Any) -> tuple[Any, Any]:
    sun, place = np.radians(declination(day)), np.radians(lat)
    return np.sin(place) * np.sin(sun), np.cos(place) * np.cos(sun)


def sunset_hour_angle(day: Any, lat: Any) -> Any:
    """arccos(-tan(lat) tan(declination)): 0 in polar night, 180 in polar day."""
    a, b = _zenith_terms(day, lat)
    return np.degrees(np.arccos(np.minimum(np.maximum(-a / b, -1), 1)))


def day_length(day: Any, lat: Any) -> Any:
    """S0, in hours."""
    return 2 * sunset_hour_angle(day, lat) / 15


def daily_extraterrestrial(day: Any, lat: Any, *, spencer: bool = False) -> Any:
    """H0 on a horizontal plane, with the one-term eccentricity factor or Spencer's."""
    a, b = _zenith_terms(day, lat)
    sunset = np.radians(sunset_hour_angle(day, lat))
    factor = eccentricity_spencer(day) if spencer else eccentricity(day)
    return 24 / np.pi * _MJ_PER_HOUR * factor * (a * sunset + b * np.sin(sunset))


def _hour_angle(solar_hour: Any) -> Any:
    return np.radians(15 * (solar_hour - 12))


def hourly_extraterrestrial(day: Any, lat: Any, solar_hour: Any) -> Any:
    """I0 for the hour centred on `solar_hour` (the Jos paper's equation 9)."""
    a, b = _zenith_terms(day, lat)
    cos_zenith = a + 0.9972 * b * np.cos(_hour_angle(solar_hour))
    return _MJ_PER_HOUR * eccentricity_spencer(day) * np.maximum(cos_zenith, 0)


def hourly_share(day: Any, lat: Any, solar_hour: Any) -> Any:
    """rt, the hour's share of the day's global irradiation (Collares-Pereira and Rabl), not normalised."""
    sunset, cosine = np.radians(sunset_hour_angle(day, lat)), np.cos(_hour_angle(solar_hour))
    top = np.pi / 24 * np.maximum(cosine - np.cos(sunset), 0) / (np.sin(sunset) - sunset * np.cos(sunset))
    return top * hourly_clearness_shape(cosine, sunset)


def gunn_bellani(millilitres: Any, factor: float) -> Any:
    """A day's Gunn-Bellani reading as MJ m-2 d-1.

    `factor` (MJ m-2 per ml) belongs to the instrument, so it has no default: Jos used 1.26, Calabar 1.216.
    """
    if not factor > 0:
        raise InputError(f"factor is {factor}. Give the instrument's calibration in MJ m-2 per ml, above 0.")
    irradiation = np.multiply(millilitres, factor)
    if hasattr(irradiation, "attrs"):
        irradiation.attrs = {"units": "MJ m-2 d-1"}
    return irradiation
