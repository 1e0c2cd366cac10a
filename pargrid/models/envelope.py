"""K_top: the clearness of the clearest days of the weeks around.

Water vapour darkens a cloudless sky by absorbing light, and dust and cloud do so by scattering it. So the same K
holds less diffuse light where even the best days are dim. This is what carries a model from savanna to forest.
"""

import numpy as np

from pargrid.core.arrays import Array
from pargrid.models.conditions import Conditions
from pargrid.solar.ephemeris import DAY

REACH_DAYS = 30  # A day's weight falls in a straight line, to nothing beyond this.
_POWER = 16  # A power mean is near the maximum, but does not jump when one day enters or leaves.
_CLEAREST_DAY = 0.8  # So that one faulty day cannot set the level of two months.
_USUAL, _ENOUGH_DAYS = 0.6, 10  # With fewer days than this, West Africa's usual K_top is counted as up to one more.
_DAYS_AT_ONCE = 64


def share_of_day(block: Conditions) -> tuple[Array, Array]:
    """What each step adds to its day's mean GHI and mean top of the atmosphere; nothing, if its GHI is unusable."""
    part = block.by_step(np.minimum((block.steps.end - block.steps.start) / DAY, 1).astype(block.dtype))
    usable = np.isfinite(block.light) & ~block.impossible("ghi")
    return np.where(usable, block.light, 0) * part, np.where(usable, block.extraterrestrial, 0) * part


def clearest_days(days: Conditions) -> Array:
    """K_top of each day, from the fields `light` and `top`: the sums of `share_of_day`."""
    light, top = (days.fields[name].astype(float) for name in ("light", "top"))
    weight = np.where(top > 0, np.minimum(top / days.extraterrestrial, 1) ** 4, 0)  # Part of a day counts for little.
    powers = weight * np.where(top > 0, np.minimum(light / top, _CLEAREST_DAY), 0) ** _POWER
    total, count = (_sum_around(np.asarray(values), days.steps.start / DAY) for values in (powers, weight))
    lacking = np.maximum(1 - count / _ENOUGH_DAYS, 0)
    return ((total + lacking * _USUAL**_POWER) / (count + lacking)) ** (1 / _POWER)


def _sum_around(values: Array, day: Array) -> Array:
    """Weighted by the distance in days, so that gaps need no filling."""
    sums = np.empty_like(values)
    for first in range(0, len(day), _DAYS_AT_ONCE):
        here = slice(first, first + _DAYS_AT_ONCE)
        around = slice(max(first - REACH_DAYS, 0), here.stop + REACH_DAYS)
        weights = np.maximum(1 - np.abs(day[here, None] - day[around]) / (REACH_DAYS + 1), 0)
        sums[here] = np.tensordot(weights, values[around], 1)
    return sums
