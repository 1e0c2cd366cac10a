"""Where the sun is, seen from the centre of the Earth: a function of time alone.

pvlib's SPA is evaluated at each midnight and interpolated by a cubic, which is within 1e-5 degrees of
evaluating it at every instant. The midnights are fixed, so no value depends on chunking.
"""

import functools
import importlib.util
from importlib.machinery import PathFinder
from types import ModuleType
from typing import NamedTuple

import numpy as np

from pargrid.core.arrays import Array

SOLAR_CONSTANT = 1361.0  # W m-2
DAY = 86400.0
HOUR = 3600.0

_DELTA_T = 67.0  # pvlib's default. A minute's error here moves the sun by 0.0007 degrees.
_PAGE_DAYS = 512


class Sun(NamedTuple):
    declination: Array
    greenwich_hour_angle: Array  # -pi to pi
    normal_irradiance: Array  # W m-2 at the top of the atmosphere


def wrap(angle: Array) -> Array:
    """The same direction, from -pi up to pi."""
    return (angle + np.pi) % (2 * np.pi) - np.pi


def to_seconds(time: Array) -> Array:
    """datetime64 of any resolution as seconds since 1970, with NaN for NaT."""
    return (time.astype("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "s")


@functools.cache
def _spa() -> ModuleType:
    """The module `pvlib.spa` by itself. It needs NumPy alone, but `import pvlib` loads much of SciPy too."""
    package = importlib.util.find_spec("pvlib")
    spec = package and PathFinder.find_spec("pvlib.spa", package.submodule_search_locations)
    if not (spec and spec.loader):
        return importlib.import_module("pvlib.spa")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@functools.lru_cache(maxsize=1024)
def _midnights(page: int) -> Array:
    """Declination, equation of time and irradiance on a page of days, with the margin a cubic needs."""
    spa = _spa()
    seconds = (page * _PAGE_DAYS + np.arange(-1, _PAGE_DAYS + 2)) * DAY
    arguments = (seconds, 0, 0, 0, 0, 0, _DELTA_T, 0)
    sidereal_time, right_ascension, declination = np.radians(spa.solar_position(*arguments, sst=True))
    distance = np.ravel(spa.solar_position(*arguments, esd=True))
    equation_of_time = wrap(sidereal_time - right_ascension + np.pi)
    return np.stack([declination, equation_of_time, SOLAR_CONSTANT / distance**2])


def sun_at(seconds: Array) -> Sun:
    """The sun at each time of an array of any shape."""
    known = np.isfinite(seconds)
    day, remainder = np.divmod(np.where(known, seconds, 0.0), DAY)
    x = np.where(known, remainder / DAY, np.nan)
    page, day_of_page = np.divmod(day.astype(np.int64), _PAGE_DAYS)
    pages, page_index = np.unique(page, return_inverse=True)
    table = np.concatenate([_midnights(int(number)) for number in (pages if pages.size else [0])], axis=1)
    first = page_index.reshape(page.shape) * (_PAGE_DAYS + 3) + day_of_page

    lagrange_weights = (
        -x * (x - 1) * (x - 2) / 6,
        (x + 1) * (x - 1) * (x - 2) / 2,
        -(x + 1) * x * (x - 2) / 2,
        (x + 1) * x * (x - 1) / 6,
    )
    declination, equation_of_time, irradiance = np.sum(
        [weight * table.take(first + node, axis=1) for node, weight in enumerate(lagrange_weights)], axis=0
    )
    return Sun(declination, wrap(2 * np.pi * x - np.pi + equation_of_time), irradiance)
