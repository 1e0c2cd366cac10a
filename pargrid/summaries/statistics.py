"""The spread and the trend of yearly values, of which any may be NaN. Years run along the last axis."""

import functools
from typing import Any

import numpy as np

from pargrid.core.arrays import Array

STATISTICS = ("mean", "std", "p10", "p50", "p90", "trend", "trend_p_value")

_PAIRS_AT_ONCE = 1_000_000
_TIE = 1e-12  # Means that differ by less than this share do so only by rounding.
_MOST_YEARS_FOR_EXACT_TEST = 33  # as in scipy.stats.kendalltau


def statistics(values: Array, years: Array) -> Array:
    """In place of the years: each of STATISTICS, and then the count of years that had a value."""
    rows = values.reshape(-1, len(years))
    results = np.empty((len(rows), len(STATISTICS) + 1), values.dtype)
    batch = max(1, _PAIRS_AT_ONCE // len(years) ** 2)
    with np.errstate(invalid="ignore", divide="ignore"):  # Too few years give NaN.
        for start in range(0, len(rows), batch):
            results[start : start + batch] = _statistics(rows[start : start + batch].astype(float), years)
    return results.reshape(*values.shape[:-1], len(STATISTICS) + 1)


def _statistics(rows: Array, years: Array) -> Array:
    count = np.isfinite(rows).sum(axis=1)
    mean = np.nansum(rows, axis=1) / count
    std = np.sqrt(np.nansum((rows - mean[:, None]) ** 2, axis=1) / (count - 1).clip(0))
    earlier, later = np.triu_indices(len(years), 1)
    tolerance = _TIE * np.abs(mean[:, None])
    rises = rows[:, later] - rows[:, earlier]
    rises[np.abs(rises) <= tolerance] = 0
    (theil_sen,) = _percentiles(rises / (years[later] - years[earlier]), [50])
    equals = (np.abs(rows[:, :, None] - rows[:, None, :]) <= tolerance[:, None]).sum(axis=2)
    p_value = _mann_kendall(np.nansum(np.sign(rises), axis=1), count, equals)
    return np.stack([mean, std, *_percentiles(rows, [10, 50, 90]), 10 * theil_sen, p_value, count], axis=1)


def _percentiles(rows: Array, percents: list[int]) -> Array:
    """Linear, as `numpy.nanpercentile`, which is a hundred times slower on many short rows."""
    ordered = np.sort(np.pad(rows, [(0, 0), (0, 1)], constant_values=np.nan), axis=1)  # NaN goes last.
    position = (np.isfinite(rows).sum(axis=1, keepdims=True) - 1).clip(0) * np.array(percents) / 100
    low, high = (np.take_along_axis(ordered, to(position).astype(int), axis=1) for to in (np.floor, np.ceil))
    return (low + (high - low) * (position % 1)).T


def _mann_kendall(score: Array, count: Array, equals: Array) -> Array:
    """The two-sided p-value of `score`, the rises less the falls. `equals` counts each year's ties, and itself."""
    from scipy.special import erfc  # Slow to import.

    def spread(size: Any) -> Any:
        return (size - 1).clip(0) * (2 * size + 5)

    ties = spread(equals).sum(axis=1)
    variance = (count * spread(count) - ties) / 18
    p_value = np.where(score == 0, 1, erfc(np.abs(score) / np.sqrt(2 * variance)))
    for years in np.unique(count[count <= _MOST_YEARS_FOR_EXACT_TEST]).tolist():
        exact = (count == years) & (ties == 0)
        rarer = (years * (years - 1) // 2 - np.abs(score[exact]).astype(int)) // 2
        p_value[exact] = (2 * _chance_of_so_few_falls(years)[rarer]).clip(max=1)
    return np.where(count > 1, p_value, np.nan)


@functools.cache
def _chance_of_so_few_falls(years: int) -> Array:
    """With no trend, the nth year is as likely to be below any number of the n - 1 before it."""
    return np.cumsum(functools.reduce(np.convolve, (np.full(n, 1 / n) for n in range(1, years + 1)), np.ones(1)))
