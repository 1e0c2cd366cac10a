"""Predictors that look beyond their own time step, for data finer than a day."""

import numpy as np

from pargrid.core.arrays import Array
from pargrid.models.conditions import Conditions
from pargrid.solar.ephemeris import DAY


def _ratio_over_solar_day(above: Array, below: Array, block: Conditions) -> Array:
    """sum(above) / sum(below) over the steps of the same local day that have both."""
    middle = block.by_step((block.steps.start + block.steps.end) / 2)
    local_day = np.floor(middle / DAY + np.nan_to_num(block.places.lon) / 360).astype(np.int64)
    local_day = np.unique(local_day, return_inverse=True)[1].reshape(local_day.shape)  # Close the gaps.
    cells = np.arange(np.prod(block.shape[1:], dtype=int)).reshape(block.shape[1:])
    group = (local_day * cells.size + cells).ravel()
    known = np.isfinite(above) & np.isfinite(below)
    top, bottom = (np.bincount(group, block.whole(np.where(known, x, 0)).ravel()) for x in (above, below))
    return (top / bottom)[group].reshape(block.shape)


def daily_clearness(block: Conditions) -> Array:
    return np.minimum(_ratio_over_solar_day(block.light, block.extraterrestrial, block), 1)


def daily_humidity(block: Conditions) -> Array:
    return _ratio_over_solar_day(block.weather("relative_humidity"), np.ones(()), block)


def neighbour_clearness(block: Conditions) -> Array:
    """Mean clearness of the sunlit steps just before and after; the step's own if there is neither."""
    own = block.whole(block.clearness)
    usable = np.asarray(block.sunlit) & np.isfinite(own)
    clearness = np.where(usable, own, 0)
    touching = block.by_step(block.steps.start[1:] - block.steps.end[:-1] <= np.float64(1))
    total, count = np.zeros(block.shape), np.zeros(block.shape)
    for here, there in ((slice(1, None), slice(-1)), (slice(-1), slice(1, None))):
        total[here] += clearness[there] * touching
        count[here] += usable[there] & touching
    return np.where(count > 0, total / count, own)


NEIGHBOURLY = {"K_day": daily_clearness, "RH_day": daily_humidity, "K_near": neighbour_clearness}
