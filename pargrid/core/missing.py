"""The numbers that files use to say "no value"."""

import numpy as np

from pargrid.core.arrays import Array

_NEGATIVE_CODES = (-99, -99.9, -999, -999.9, -6999, -7999, -9999, -99999)
_POSITIVE_CODES = (99, 99.9, 99.99, 999, 999.9, 999.99, 6999, 7999, 9999, 9999.9, 32767, 65535, 99999, 999999)
HUGE = 1e14  # Unmasked fill values such as 1e15 and 1e20.

# W m-2. No place gets more in the mean of a day, nor under the edge of a cloud for a moment.
BRIGHTEST = {"hourly": 2200.0, "daily": 600.0, "monthly": 600.0}


def without_codes(values: Array, most: float) -> Array:
    """With NaN for each code. 999 can be a measurement, so a positive code counts only above `most`."""
    codes = np.array([*_NEGATIVE_CODES, *(code for code in _POSITIVE_CODES if code > most)], values.dtype)
    return np.where(np.isin(values, codes) | (np.abs(values) > HUGE), np.nan, values)


def may_hold_codes(lowest: float, highest: float, most: float) -> bool:
    """From an array's extremes, so that most arrays need no search."""
    return bool(lowest <= max(_NEGATIVE_CODES) or highest > min(most, HUGE))
