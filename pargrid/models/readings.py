"""Readings of GHI beside the top of the atmosphere: which are possible, and the light and clearness that they give."""

from typing import Any

import numpy as np

from pargrid.core.arrays import Array
from pargrid.core.compiling import helper, in_any_lane, kernel, lanes, where
from pargrid.core.variables import LOWEST_CLEARNESS, SENSOR_OFFSET


@helper
def _usable(reading: Any) -> Any:
    zero = np.float32(0)
    return where(
        (reading >= np.float32(SENSOR_OFFSET)) & (reading < np.float32(np.inf)),
        where(reading > zero, reading, zero),
        np.float32(np.nan),
    )


@helper
def beyond(reading: Any, top: Any, twilight: Any) -> Any:
    return (reading < np.float32(SENSOR_OFFSET)) | (reading > top + twilight)


@kernel
def usable_readings(readings: Array, times: float, twilight: float, ghi: Array) -> bool:
    """Returns whether any reading would be impossible at night."""
    impossible = False
    for i in lanes(readings.size):
        ghi[i] = times * _usable(readings[i])
        impossible |= in_any_lane(beyond(readings[i], np.float32(0), twilight))
    return impossible


@helper
def _light(reading: Any, top: Any) -> Any:
    """0 at night; NaN if either is unknown."""
    return where(top > np.float32(0), _usable(reading), _usable(reading) * top)


@kernel
def fill_light(normal: Array, readings: Array, cos_zenith: Array, light: Array) -> None:
    for step in range(len(normal)):
        irradiance = normal[step]
        for i in lanes(readings.shape[1]):
            light[step, i] = _light(readings[step, i], cos_zenith[step, i] * irradiance)


@kernel
def fill_clearness(
    normal: Array, twilight: float, readings: Array, cos_zenith: Array, clearness: Array
) -> tuple[bool, bool]:
    """Returns whether the light differs from the readings anywhere, and whether any is impossible."""
    zero, lowest, one = np.float32(0), np.float32(LOWEST_CLEARNESS), np.float32(1)  # Keep float32 narrow.
    differs = impossible = False
    for step in range(len(normal)):
        irradiance = normal[step]
        for i in lanes(readings.shape[1]):
            reading, top = readings[step, i], cos_zenith[step, i] * irradiance
            light = _light(reading, top)
            k = light / where(top > zero, top, one)
            clearness[step, i] = where(k < lowest, lowest, where(k > one, one, k))
            differs |= in_any_lane((light != reading) & (reading == reading))
            impossible |= in_any_lane(beyond(reading, top, twilight))
    return differs, impossible
