"""A total's share in each of its hours."""

import numpy as np

from pargrid.core.arrays import Array
from pargrid.fusing.deferred import defer
from pargrid.solar.daylight import Daylight, hourly_clearness_shape
from pargrid.solar.ephemeris import HOUR
from pargrid.solar.interval_mean import mean_cos_zenith
from pargrid.solar.places import Places
from pargrid.solar.steps import Steps

_BATCH_CELLS = 1_000_000


def spread_over_hours(means: Array, start: Array, hours: Array, lat: Array, lon: Array) -> Array:
    """Hourly means whose average over each step is the step's. All arguments broadcast, time first."""
    places, start, hours = Places(lat[0].astype(float), lon[0].astype(float)), start.ravel(), hours.ravel()
    first = np.cumsum(hours) - hours
    hourly = np.empty((hours.sum(), *means.shape[1:]), means.dtype)
    batch = max(1, _BATCH_CELLS // (hours.max() * max(means[0].size, 1)))
    for part in (slice(step, step + batch) for step in range(0, len(hours), batch)):
        offsets = first[part] - first[part][0]
        owner = np.repeat(np.arange(len(offsets)), hours[part])
        begins = start[part][owner] + (np.arange(len(owner)) - offsets[owner]) * HOUR
        weights = _weights(Steps.between(begins, begins + HOUR), places)
        mean_weight = np.add.reduceat(weights, offsets) / hours[part].reshape(-1, *[1] * len(places.shape))
        level = means[part] / np.where(mean_weight == 0, np.inf, mean_weight)  # Polar night stays dark.
        hourly[first[part][0] :][: len(owner)] = level[owner] * weights
    return hourly


def _weights(steps: Steps, places: Places) -> Array:
    """The exact top of the atmosphere in each hour, times the day's usual pattern of clearness."""
    column = (-1, *[1] * len(places.shape))
    day = Daylight(steps.declination.reshape(column), places.sin_lat, places.cos_lat)
    cos_hour_angle = np.cos(steps.greenwich_hour_angle.reshape(column) + np.radians(places.lon))
    clearness = hourly_clearness_shape(np.maximum(defer(cos_hour_angle), np.cos(day.sunset)), day.sunset)
    return np.asarray(mean_cos_zenith(steps, places) * steps.normal_irradiance.reshape(column) * clearness)
