"""What a model may know about a block of cells. Each quantity is computed on first use, once."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pargrid.core.arrays import Array, compiled, once
from pargrid.core.variables import SENSOR_OFFSET, WEATHER
from pargrid.solar.daylight import TWILIGHT, Daylight
from pargrid.solar.ephemeris import wrap
from pargrid.solar.interval_mean import Places, mean_cos_zenith
from pargrid.solar.steps import Steps

LOWEST_CLEARNESS = 1e-3  # Keeps ln(K) finite.
_REFRACTION_HOURS = 0.5  # Sunshine may outlast the geometric day by this much.


@dataclass
class Conditions:
    steps: Steps
    places: Places
    fields: Mapping[str, Array]  # ghi and weather; each broadcasts to `shape`
    shape: tuple[int, ...]
    dtype: np.dtype
    scale: str  # "hourly", "daily" or "monthly"
    dark: bool = False  # The sun is known to be down throughout, so the geometry can be skipped.

    def whole(self, values: Array) -> Array:
        """As a contiguous array of the block's shape and precision, copied only if it must be."""
        if values.shape != self.shape:
            values = np.broadcast_to(values, self.shape)
        return np.ascontiguousarray(values, self.dtype)

    def by_step(self, values: Array) -> Array:
        return values.reshape(-1, *[1] * (len(self.shape) - 1))

    @once
    def cos_zenith(self) -> Array:
        """The mean over each step, night counting as 0."""
        if self.dark:
            return np.zeros(self.shape, self.dtype)
        return self.whole(mean_cos_zenith(self.steps, self.places, self.dtype))

    @once
    def normal_irradiance(self) -> Array:
        return self.steps.normal_irradiance.astype(self.dtype)

    @once
    def extraterrestrial(self) -> Array:
        return self.cos_zenith * self.by_step(self.normal_irradiance)

    @once
    def sunlit(self) -> Array:
        return self.cos_zenith > 0

    @once
    def ghi(self) -> Array:
        """With small negative readings as 0 and impossible ones as NaN."""
        return self._usable_ghi(times=1)

    def _usable_ghi(self, times: int) -> Array:
        ghi = np.empty(self.shape, self.dtype)
        _usable_readings(self.whole(self.fields["ghi"]).ravel(), self.dtype.type(times), ghi.ravel())
        return ghi

    @once
    def _light_and_clearness(self) -> tuple[Array, Array]:
        light, clearness = np.empty(self.shape, self.dtype), np.empty(self.shape, self.dtype)
        arrays = (self.whole(self.fields["ghi"]), self.cos_zenith, light, clearness)
        _against_top(self.normal_irradiance, *(array.reshape(len(array), -1) for array in arrays))
        return light, clearness

    @property
    def light(self) -> Array:
        """The GHI that models share out: 0 at night, NaN where it is missing."""
        return self._light_at_night if self.dark else self._light_and_clearness[0]

    @once
    def _light_at_night(self) -> Array:
        return self._usable_ghi(times=0)

    @property
    def clearness(self) -> Array:
        """GHI over the top of the atmosphere, held between LOWEST_CLEARNESS and 1. Meaningless at night."""
        return self._light_and_clearness[1]

    @once
    def daylight(self) -> Daylight:
        """The day in the middle of each step."""
        return Daylight(self.by_step(self.steps.declination), self.places.sin_lat, self.places.cos_lat)

    @property
    def hour_angle(self) -> Array:
        """In the middle of each step."""
        return wrap(self.by_step(self.steps.greenwich_hour_angle) + np.radians(self.places.lon))

    @once
    def month(self) -> Array:
        middle = ((self.steps.start + self.steps.end) // 2).astype("datetime64[s]")
        return self.by_step(middle.astype("datetime64[M]").astype(np.int64) % 12 + 1)

    def weather(self, name: str) -> Array:
        """A weather field, with impossible values as NaN."""
        return np.where(self.impossible(name), np.nan, self.fields[name])

    def impossible(self, name: str) -> Array:
        values = self.fields[name]
        if name == "ghi":
            return (values < SENSOR_OFFSET) | (values > self.extraterrestrial + TWILIGHT[self.scale])
        lowest, highest = (np.asarray(limit) for limit in WEATHER[name].possible)
        if name == "sunshine":
            highest = self.daylight.hours + _REFRACTION_HOURS
        elif name == "tmin":
            highest = np.fmin(self.fields.get("tmax", highest), highest)
        return (values < lowest) | (values > highest)


@compiled
def _usable(reading: float) -> float:
    if not SENSOR_OFFSET <= reading < np.inf:
        return np.float32(np.nan)  # type: ignore[return-value]
    return reading if reading > 0 else np.float32(0)  # type: ignore[return-value]


@compiled
def _usable_readings(readings: Array, times: float, ghi: Array) -> None:
    for i in range(readings.size):
        ghi[i] = times * _usable(readings[i])


@compiled
def _against_top(normal: Array, readings: Array, cos_zenith: Array, light: Array, clearness: Array) -> None:
    zero, lowest, one = np.float32(0), np.float32(LOWEST_CLEARNESS), np.float32(1)  # Keep float32 narrow.
    for step in range(len(normal)):
        irradiance = normal[step]
        for i in range(readings.shape[1]):
            ghi, top = _usable(readings[step, i]), cos_zenith[step, i] * irradiance
            ghi = ghi if top > zero else ghi * top  # 0 at night; NaN if either is unknown
            k = ghi / (top if top > zero else one)
            light[step, i] = ghi
            clearness[step, i] = lowest if k < lowest else one if k > one else k
