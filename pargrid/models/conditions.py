"""What a model may know about a block of cells.

Whatever varies from cell to cell is a deferred array: it takes NumPy's arithmetic, and `whole` gives its values.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pargrid.core.arrays import Array, once
from pargrid.core.missing import BRIGHTEST, without_codes
from pargrid.core.variables import LOWEST_CLEARNESS, SENSOR_OFFSET, WEATHER
from pargrid.fusing.deferred import defer, rarely
from pargrid.solar.daylight import TWILIGHT, Daylight
from pargrid.solar.ephemeris import wrap
from pargrid.solar.interval_mean import mean_cos_zenith
from pargrid.solar.places import Places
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
        """Worked out, in the block's shape and precision, and read-only."""
        return np.broadcast_to(np.asarray(values, self.dtype), self.shape)

    def by_step(self, values: Array) -> Array:
        return values.reshape(-1, *[1] * (len(self.shape) - 1))

    @once
    def cos_zenith(self) -> Array:
        """The mean over each step, night counting as 0."""
        return defer(self.dtype.type(0)) if self.dark else mean_cos_zenith(self.steps, self.places, self.dtype)

    @once
    def extraterrestrial(self) -> Array:
        return self.cos_zenith * self.by_step(self.steps.normal_irradiance.astype(self.dtype))

    @once
    def sunlit(self) -> Array:
        return self.cos_zenith > 0

    @once
    def _as_given(self) -> Array:
        return defer(self.fields["ghi"]).astype(self.dtype)

    @once
    def _most_ghi(self) -> Array:
        return np.where(self.extraterrestrial > 0, self.extraterrestrial, 0) + TWILIGHT[self.scale]

    @once
    def doubtful(self) -> Array:
        """Where GHI is below 0 or above the top of the atmosphere. Any other value can be used as it is."""
        return (self._as_given < 0) | (self._as_given > self._most_ghi)

    @once
    def readings(self) -> Array:
        """GHI as it came, but for codes such as 9999, which are NaN."""
        return rarely(self.doubtful, without_codes(self._as_given, BRIGHTEST[self.scale]), self._as_given)

    @once
    def ghi(self) -> Array:
        """With small negative readings as 0 and impossible ones as NaN."""
        usable = np.where(self.readings >= SENSOR_OFFSET, np.maximum(self.readings, 0), np.nan)
        return rarely(self.doubtful, usable, np.abs(self._as_given))  # Never -0.

    @once
    def light(self) -> Array:
        """The GHI that models share out: 0 at night, NaN where it or the place is unknown."""
        return np.where(self.extraterrestrial > 0, self.ghi, self.ghi * self.extraterrestrial)

    @once
    def clearness(self) -> Array:
        """GHI over the top of the atmosphere, held between LOWEST_CLEARNESS and 1. Meaningless at night."""
        top = self.extraterrestrial
        return (self.light / np.where(top > 0, top, 1)).clip(LOWEST_CLEARNESS, 1)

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
        if name == "ghi":
            beyond = (self.readings < SENSOR_OFFSET) | (self.readings > self.extraterrestrial + TWILIGHT[self.scale])
            return rarely(self.doubtful, beyond, np.False_)
        values = self.fields[name]
        lowest, highest = (np.asarray(limit) for limit in WEATHER[name].possible)
        if name == "sunshine":
            highest = self.daylight.hours + _REFRACTION_HOURS
        elif name == "tmin":
            highest = np.fmin(self.fields.get("tmax", highest), highest)
        return (values < lowest) | (values > highest)


def _as_rows(*arrays: Array) -> list[Array]:
    return [array.reshape(len(array), -1) for array in arrays]
