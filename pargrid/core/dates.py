"""Calendar arithmetic."""

import numpy as np

from pargrid.core.arrays import Array

# A climatology gets this year's sun: the common year nearest to the 1991-2020 mean (0.03% at 13 N).
REFERENCE_YEAR = 2006

ZONE_KEY = "stamps_utc_offset"
LOCAL_SOLAR = "LST"
UNSTATED = "unstated"
Clock = str | float  # "UTC", LOCAL_SOLAR, UNSTATED, or the hours east of UTC that the stamps themselves carry


def month_bounds(months: Array) -> Array:
    """(month, 2) as datetime64[s], from datetime64[M]."""
    return np.stack([months, months + 1], axis=1).astype("datetime64[s]")
