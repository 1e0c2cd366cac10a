"""The exact mean over an interval of cos(zenith), counting night as 0.

At hour angle h, cos(zenith) = a + b cos(h), with a = sin(lat) sin(dec) and b = cos(lat) cos(dec). Its
integral is a h + b sin(h), with h held between sunrise and sunset. The sunset angle depends on (time, lat)
and h on (time, lon), so the loop over cells needs no trigonometry. Cells in which the sun rises or
sets are worked in float64 whatever the output, because there the result is a small difference of large numbers.
"""

import numpy as np
from numpy.typing import DTypeLike

from pargrid.core.arrays import Array
from pargrid.fusing.deferred import defer, rarely
from pargrid.fusing.storing import Total, store
from pargrid.solar.daylight import sunset_angle
from pargrid.solar.ephemeris import wrap
from pargrid.solar.places import Places
from pargrid.solar.steps import Steps

_TURN = 2 * np.pi


def mean_cos_zenith(steps: Steps, places: Places, dtype: DTypeLike = np.float64) -> Array:
    """Deferred, of shape (step, *places). Times `steps.normal_irradiance`, it is the extraterrestrial irradiance."""
    step, pieces = steps.own_pieces()
    whole_day = pieces["sweep"] > 1
    kinds = [(over, own) for over, own in ((_over_day, whole_day), (_over_hour, ~whole_day)) if own.any()]
    pieces = pieces.reshape(-1, *[1] * len(places.shape))
    if len(pieces) == len(steps) and len(kinds) == 1:
        return kinds[0][0](pieces, places, dtype)
    mean = np.zeros((len(steps), *places.shape), dtype)
    for over, own in kinds:
        for batch in np.array_split(np.flatnonzero(own), -(-own.sum() // places.steps_at_once)):
            parts = over(pieces[batch], places, dtype)
            store([Total(np.add, mean, [step[batch]], parts)], parts.shape)
    return defer(mean)


def surely_dark(steps: Steps, places: Places) -> Array:
    """True for each step in which the sun rises at none of the places. It may miss some, at no harm."""
    west, east = places.meridian.min(), places.meridian.max()
    steepest = np.abs(places.sin_lat / places.cos_lat).max() * np.abs(np.tan(steps.declination))
    latest_sunset = np.arccos(-np.minimum(steepest, 1))
    reach = (east - west) / 2 + np.pi * (steps.end - steps.start) / 86400 + 0.01
    return np.abs(wrap(steps.greenwich_hour_angle + (west + east) / 2)) - reach > latest_sunset


def _unwound(angle: Array) -> tuple[Array, Array]:
    """The angle from -pi to pi, and the whole turns that were taken off."""
    turns = np.floor(angle * (1 / _TURN) + 0.5)
    return angle - _TURN * turns, turns


def _sine(piece: Array, moment: str, places: Places) -> Array:
    """Of the local hour angle, at the piece's "start" or "end"."""
    sin_lon, cos_lon = map(places.for_tables, (places.sin_lon, places.cos_lon))
    return piece[f"sin_{moment}"] * cos_lon + piece[f"cos_{moment}"] * sin_lon


def _by_latitude(piece: Array, places: Places, of_sine: Array, of_cosine: Array) -> tuple[Array, Array]:
    """An a and a b, weighted so that an integral over the piece is that piece's part of its step's mean."""
    sin_lat, cos_lat = map(places.for_tables, (places.sin_lat, places.cos_lat))
    return sin_lat * (of_sine * piece["weight"]), cos_lat * (of_cosine * piece["weight"])


def _since_noon(a: Array, b: Array, angle: Array, sine: Array, sunset: Array, half_day: Array) -> Array:
    """The integral of a + b cos(h) from noon to `angle`. At sunset it stops, at `half_day`."""
    return np.where(angle >= sunset, half_day, np.where(angle <= -sunset, -half_day, a * angle + b * sine))


def _over_hour(piece: Array, places: Places, dtype: DTypeLike) -> Array:
    """An hour at most, in which the sun's own motion is negligible."""
    a, b = _by_latitude(piece, places, piece["sin_declination"], piece["cos_declination"])
    sweep, sin_start, sin_end = piece["sweep"], _sine(piece, "start", places), _sine(piece, "end", places)
    unbroken = (a * sweep).astype(dtype) + b.astype(dtype) * defer((sin_end - sin_start).astype(dtype))
    # Within the piece, cos(zenith) strays from its mean by b sweep / 2 at most.
    may_rise_or_set = np.abs(unbroken) < (b * (sweep * sweep / 2)).astype(dtype)

    start, _ = _unwound(piece["start"] + defer(places.meridian))
    end, midnights = _unwound(start + sweep)
    sunset, sin_sunset = sunset_angle(-a / b)
    a, b, sunset, half_day = map(defer, (a, b, sunset, a * sunset + b * sin_sunset))
    until_start = _since_noon(a, b, start, sin_start, sunset, half_day)
    cut_short = _since_noon(a, b, end, sin_end, sunset, half_day) - until_start + 2 * midnights * half_day
    return np.maximum(rarely(may_rise_or_set, cut_short.astype(dtype), unbroken), 0)


def _over_day(piece: Array, places: Places, dtype: DTypeLike) -> Array:
    """A whole day. a and b drift, so it matters when in the 24 hours the daylight falls."""
    sin, cos = piece["sin_declination"], piece["cos_declination"]
    climb, gain = _TURN * piece["declination_rate"], _TURN * piece["irradiance_rate"]
    a, b = _by_latitude(piece, places, sin, cos)
    da, db = _by_latitude(piece, places, gain * sin + climb * cos, gain * cos - climb * sin)
    sunset, sin_sunset = sunset_angle(-a / b)
    day, half_drift = 2 * (a * sunset + b * sin_sunset), da * sunset + db * sin_sunset
    overrun = piece["sweep"] - _TURN  # A solar day is not quite 24 hours.
    a, b, da, db, sunset, day, half_drift, overrun = (
        defer(table.astype(dtype)) for table in (a, b, da, db, sunset, day, half_drift, overrun)
    )

    meridian, sin_lon, cos_lon = map(places.for_tables, (places.meridian, places.sin_lon, places.cos_lon))
    start = _unwound(piece["start"] + meridian)[0].astype(dtype)
    sin_start = _sine(piece, "start", places).astype(dtype)
    cos_start = (piece["cos_start"] * cos_lon - piece["sin_start"] * sin_lon).astype(dtype)
    drift = _since_noon(da, db, start, sin_start, sunset, half_drift) - half_drift * (1 / np.pi) * start
    return np.maximum(day + drift + overrun * np.maximum(a + b * cos_start, 0), 0)
