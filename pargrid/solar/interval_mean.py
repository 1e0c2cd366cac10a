"""The exact mean over an interval of cos(zenith), counting night as 0.

At hour angle h, cos(zenith) = a + b cos(h), with a = sin(lat) sin(dec) and b = cos(lat) cos(dec). Its
integral is a h + b sin(h), with h held between sunrise and sunset. The sunset angle depends on (time, lat)
and h on (time, lon), so the loop over cells needs no trigonometry. Cells in which the sun rises or
sets are worked in float64 whatever the output, because there the result is a small difference of large numbers.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from pargrid.core.arrays import Array
from pargrid.core.compiling import expect, helper, kernel, lanes, where
from pargrid.solar.ephemeris import wrap
from pargrid.solar.steps import Steps

_TURN = 2 * math.pi
_ROW_SECONDS, _TABLE_SECONDS = 2e-5, 6e-5  # What NumPy takes for a row of one piece, and for a table of columns.

# Rows of the two tables by column: `local` is float64, `narrow` has the output's precision.
_START, _SIN_START, _END, _SIN_END, _MIDNIGHTS, _LOWEST, _HIGHEST = range(7)
_COS_START, _SINE_GAIN = 2, 3


class Places:
    """Latitudes and longitudes (degrees) that broadcast together, laid out as rows of one latitude."""

    def __init__(self, lat: Array, lon: Array) -> None:
        self.lat, self.lon = lat, lon
        self.shape = np.broadcast_shapes(lat.shape, lon.shape)
        self.sin_lat, self.cos_lat = np.sin(np.radians(lat)), np.cos(np.radians(lat))
        lat_axes, lon_axes = (np.flatnonzero(np.array(axis.shape) > 1) for axis in (lat, lon))
        row_lat: Array
        row_lon: Array
        if lat_axes.max(initial=-1) < lon_axes.min(initial=lon.ndim):
            row_lat, row_lon = lat.ravel(), lon.reshape(1, -1)
        else:  # Stations and rotated grids: each cell is a row of its own.
            row_lat, row_lon = (np.broadcast_to(axis, self.shape).reshape(-1, 1) for axis in (lat, lon))
        row_lat, row_lon = np.radians(row_lat.ravel()), wrap(np.radians(row_lon))
        self.rows = np.stack([np.sin(row_lat), np.cos(row_lat)], axis=1)
        self.columns = np.stack([row_lon, np.sin(row_lon), np.cos(row_lon)], axis=1)


def mean_cos_zenith(steps: Steps, places: Places, dtype: DTypeLike = np.float64) -> Array:
    """Shape (step, *places). Times `steps.normal_irradiance`, it is the mean extraterrestrial irradiance."""
    pieces = int(steps.piece_range[-1, 1] - steps.piece_range[0, 0]) if len(steps) else 0
    expect(pieces * (len(places.rows) * _ROW_SECONDS + len(places.columns) * _TABLE_SECONDS))
    mean = np.zeros((len(steps), len(places.rows), places.columns.shape[2]), dtype)
    local, narrow = np.empty((7, mean.shape[2])), np.empty((4, mean.shape[2]), dtype)
    _integrate(steps.pieces, steps.piece_range, places.rows, places.columns, local, narrow, mean)
    return mean.reshape(len(steps), *places.shape)


def surely_dark(steps: Steps, places: Places) -> Array:
    """True for each step in which the sun rises at none of the places. It may miss some, at no harm."""
    lon = places.columns[:, 0]
    west, east = lon.min(), lon.max()
    steepest = np.abs(places.rows[:, 0] / places.rows[:, 1]).max() * np.abs(np.tan(steps.declination))
    latest_sunset = np.arccos(-np.minimum(steepest, 1))
    reach = (east - west) / 2 + np.pi * (steps.end - steps.start) / 86400 + 0.01
    return np.abs(wrap(steps.greenwich_hour_angle + (west + east) / 2)) - reach > latest_sunset


@helper
def _sunset(a: float, b: float) -> tuple[float, float]:
    """The sunset hour angle and its sine: 0 in polar night, pi in polar day."""
    cosine = -a / b
    cosine = 1.0 if cosine > 1 else -1.0 if cosine < -1 else cosine
    return math.acos(cosine), math.sqrt(1 - cosine * cosine)


def sunset_angles(a: Array, b: Array) -> Array:
    """`_sunset` on arrays of one shape, with the angle and its sine along a new first axis."""
    angles = np.empty((2, *a.shape))
    expect(a.size * _ROW_SECONDS / 10)
    _fill_sunsets(a.ravel(), b.ravel(), angles.reshape(2, -1))
    return angles


@kernel
def _fill_sunsets(a: Array, b: Array, angles: Array) -> None:
    for i in range(len(a)):
        angles[0, i], angles[1, i] = _sunset(a[i], b[i])


@helper
def _since_noon(a: float, b: float, angle: float, sine: float, sunset: float, half_day: float) -> float:
    """The integral of a + b cos(h) from noon to `angle`. At sunset it stops, at `half_day`."""
    return where(angle >= sunset, half_day, where(angle <= -sunset, -half_day, a * angle + b * sine))


@helper
def _positive(value: float) -> float:
    return where(value < 0, np.float32(0), value)


@helper
def _fill_local(piece: Any, columns: Array, local: Array, narrow: Array) -> tuple[float, float]:
    """Tabulate the piece's hour angles for each column. Returns the least and greatest cos(h) reached."""
    for x in lanes(columns.shape[1]):
        lon, sin_lon, cos_lon = columns[0, x], columns[1, x], columns[2, x]
        start = piece["start"] + lon
        start = start - _TURN * np.floor(start / _TURN + 0.5)
        midnights = np.floor((start + piece["sweep"]) / _TURN + 0.5)
        end = start + piece["sweep"] - _TURN * midnights
        sin_start = piece["sin_start"] * cos_lon + piece["cos_start"] * sin_lon
        cos_start = piece["cos_start"] * cos_lon - piece["sin_start"] * sin_lon
        sin_end = piece["sin_end"] * cos_lon + piece["cos_end"] * sin_lon
        cos_end = piece["cos_end"] * cos_lon - piece["sin_end"] * sin_lon
        lowest = where(midnights != 0, -1.0, np.minimum(cos_start, cos_end))
        highest = where((start < 0) & (end > 0), 1.0, np.maximum(cos_start, cos_end))

        local[_START, x], local[_SIN_START, x], local[_END, x], local[_SIN_END, x] = (start, sin_start, end, sin_end)
        local[_MIDNIGHTS, x], local[_LOWEST, x], local[_HIGHEST, x] = midnights, lowest, highest
        narrow[_START, x], narrow[_SIN_START, x], narrow[_COS_START, x] = start, sin_start, cos_start
        narrow[_SINE_GAIN, x] = sin_end - sin_start
    return local[_LOWEST].min(), local[_HIGHEST].max()


@kernel
def _integrate(
    pieces: Array, piece_range: Array, rows: Array, columns: Array, local: Array, narrow: Array, mean: Array
) -> None:
    number, width = mean.dtype.type, columns.shape[2]
    least = greatest = 0.0
    for step in range(len(piece_range)):
        for index in range(piece_range[step, 0], piece_range[step, 1]):
            piece = pieces[index]
            for y in range(len(rows)):
                if y < len(columns):
                    least, greatest = _fill_local(piece, columns[y], local, narrow)
                sin_lat, cos_lat = rows[y, 0] * piece["weight"], rows[y, 1] * piece["weight"]
                a, b = sin_lat * piece["sin_declination"], cos_lat * piece["cos_declination"]
                if piece["sweep"] > 1:
                    _add_day(piece, sin_lat, cos_lat, a, b, narrow, mean[step, y])
                    continue
                # An hour at most, in which the sun's own motion is negligible.
                level, slope = number(a * piece["sweep"]), number(b)
                if a + b * least < 0 < a + b * greatest:
                    _add_twilight(a, b, level, slope, local, narrow, mean[step, y])
                    continue
                for x in lanes(width):
                    mean[step, y, x] += _positive(level + slope * narrow[_SINE_GAIN, x])


@helper
def _add_twilight(a: float, b: float, level: float, slope: float, local: Array, narrow: Array, row: Array) -> None:
    """A row in which the sun rises or sets for some cells. The others get exactly what any row gives them."""
    sunset, sin_sunset = _sunset(a, b)
    half_day = a * sunset + b * sin_sunset
    for x in lanes(len(row)):
        cut_short = row.dtype.type(
            _since_noon(a, b, local[_END, x], local[_SIN_END, x], sunset, half_day)
            - _since_noon(a, b, local[_START, x], local[_SIN_START, x], sunset, half_day)
            + 2 * half_day * local[_MIDNIGHTS, x]
        )
        crosses = (a + b * local[_LOWEST, x] < 0) & (a + b * local[_HIGHEST, x] > 0)
        unbroken = level + slope * narrow[_SINE_GAIN, x]
        row[x] += _positive(where(crosses, cut_short, unbroken))


@helper
def _add_day(piece: Any, sin_lat: float, cos_lat: float, a: float, b: float, narrow: Array, row: Array) -> None:
    """A whole day. a and b drift, so it matters when in the 24 hours the daylight falls."""
    number = row.dtype.type
    sunset, sin_sunset = _sunset(a, b)
    da = _TURN * (sin_lat * piece["cos_declination"] * piece["declination_rate"] + a * piece["irradiance_rate"])
    db = _TURN * (-cos_lat * piece["sin_declination"] * piece["declination_rate"] + b * piece["irradiance_rate"])
    day, half_drift = number(2 * (a * sunset + b * sin_sunset)), number(da * sunset + db * sin_sunset)
    overrun = number(piece["sweep"] - _TURN)  # A solar day is not quite 24 hours.
    per_angle, limit = number(np.float64(half_drift) / math.pi), number(sunset)
    a0, b0, da0, db0 = number(a), number(b), number(da), number(db)
    for x in lanes(len(row)):
        start = narrow[_START, x]
        drift = _since_noon(da0, db0, start, narrow[_SIN_START, x], limit, half_drift) - per_angle * start
        row[x] += _positive(day + drift + overrun * _positive(a0 + b0 * narrow[_COS_START, x]))
