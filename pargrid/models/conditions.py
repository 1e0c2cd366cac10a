"""What a model may know about a block of cells. Each quantity is computed on first use, once."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pargrid.core.arrays import Array, once
from pargrid.core.variables import WEATHER
from pargrid.models.readings import beyond, fill_clearness, fill_light, usable_readings
from pargrid.solar.daylight import TWILIGHT, Daylight
from pargrid.solar.ephemeris import wrap
from pargrid.solar.interval_mean import Places, mean_cos_zenith
from pargrid.solar.steps import Steps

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
    def readings(self) -> Array:
        """GHI as it came."""
        return self.whole(self.fields["ghi"])

    @once
    def _twilight(self) -> float:
        return self.dtype.type(TWILIGHT[self.scale])

    @once
    def ghi(self) -> Array:
        """With small negative readings as 0 and impossible ones as NaN."""
        return self._usable_ghi(times=1)[0]

    def _usable_ghi(self, times: int) -> tuple[Array, bool]:
        ghi = np.empty(self.shape, self.dtype)
        return ghi, usable_readings(self.readings.ravel(), self.dtype.type(times), self._twilight, ghi.ravel())

    @once
    def _at_night(self) -> tuple[Array, bool]:
        """The light, and whether any reading is impossible."""
        if self.readings.view(f"u{self.dtype.itemsize}").max() == 0:  # Nothing but 0, as on most nights.
            return np.broadcast_to(self.dtype.type(0), self.shape), False
        return self._usable_ghi(times=0)

    @once
    def _by_day(self) -> tuple[Array, bool, bool]:
        clearness = np.empty(self.shape, self.dtype)
        arrays = _as_rows(self.readings, self.cos_zenith, clearness)
        return clearness, *fill_clearness(self.normal_irradiance, self._twilight, *arrays)

    @property
    def any_impossible_ghi(self) -> bool:
        """As `impossible("ghi").any()`, but found on the way to the light."""
        return self._at_night[1] if self.dark else self._by_day[2]

    @once
    def light(self) -> Array:
        """The GHI that models share out: 0 at night, NaN where it is missing. It may be the input's own array."""
        if self.dark:
            return self._at_night[0]
        if not self._by_day[1]:
            return self.readings
        light = np.empty(self.shape, self.dtype)
        fill_light(self.normal_irradiance, *_as_rows(self.readings, self.cos_zenith, light))
        return light

    @property
    def clearness(self) -> Array:
        """GHI over the top of the atmosphere, held between LOWEST_CLEARNESS and 1. Meaningless at night."""
        return self._by_day[0]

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
            return beyond(values, self.extraterrestrial, self._twilight)
        lowest, highest = (np.asarray(limit) for limit in WEATHER[name].possible)
        if name == "sunshine":
            highest = self.daylight.hours + _REFRACTION_HOURS
        elif name == "tmin":
            highest = np.fmin(self.fields.get("tmax", highest), highest)
        return (values < lowest) | (values > highest)


def _as_rows(*arrays: Array) -> list[Array]:
    return [array.reshape(len(array), -1) for array in arrays]
