"""Checking a sample of GHI against the top of the atmosphere, to catch a wrong unit or clock."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.core.errors import InputError, keyword
from pargrid.core.lazy import read_now
from pargrid.datamodel.axis import TimeAxis
from pargrid.solar.ephemeris import DAY, HOUR
from pargrid.solar.interval_mean import Places, mean_cos_zenith
from pargrid.solar.steps import Steps

_SAMPLE_CELLS, _SAMPLE_STEPS = 64, {"hourly": 24 * 14, "daily": 120, "monthly": 24}
_WELL_LIT = 80.0  # W m-2 at the top of the atmosphere; below it the clearness index is mostly noise.
_MARGIN = 20.0  # W m-2 of twilight and sensor offset
_OVERRULE = "If the values are right, pass check=False (--no-check)."

_UNITS = {  # Each in W m-2.
    "W m-2": 1.0,
    "kW m-2": 1e3,
    "MJ m-2 d-1": 1e6 / DAY,
    "kWh m-2 d-1": 3.6e6 / DAY,
    "Wh m-2 d-1": 3600 / DAY,
    "kJ m-2 d-1": 1e3 / DAY,
    "J m-2 d-1": 1 / DAY,
}
_TOTALS = {"MJ": 1e6, "kWh": 3.6e6, "kJ": 1e3, "J": 1.0}  # Each in joules, for totals over a step.


@dataclass
class _Sample:
    ghi: Array  # (step, cell)
    start: Array
    end: Array
    places: Places

    def top(self, hours_earlier: float = 0) -> Array:
        steps = Steps.between(self.start - hours_earlier * HOUR, self.end - hours_earlier * HOUR)
        return mean_cos_zenith(steps, self.places) * steps.normal_irradiance[:, None]

    def excess(self, top: Array) -> float:
        """The share of the light that is more than the top of the atmosphere gets."""
        return float(np.nansum(np.maximum(self.ghi - 1.05 * top - _MARGIN, 0)) / np.nansum(self.ghi))


def _samples(ds: xr.Dataset) -> Iterator[_Sample]:
    """From the start, middle and end of the input, each within one chunk."""
    axis, ghi = TimeAxis.of(ds), ds["ghi"]
    chunks = {dim: np.cumsum([0, *ghi.chunksizes.get(dim, (size,))]) for dim, size in ghi.sizes.items()}
    length, seen = _SAMPLE_STEPS[axis.scale], []
    for share in (0, 0.5, 1):
        block = {}
        for dim, edges in chunks.items():
            index = round((len(edges) - 2) * (share if dim == axis.dim else 0.25 + share / 2))
            block[dim] = slice(edges[index], edges[index + 1])
        times = block[axis.dim]
        first = times.start + round(max(times.stop - times.start - length, 0) * share)
        block[axis.dim] = times = slice(first, min(first + length, times.stop))
        if block in seen:
            continue
        seen.append(block)
        part = ghi.isel(block).transpose(axis.dim, ...)
        values = read_now(part.variable).reshape(part.shape[0], -1)
        cells = np.flatnonzero(np.isfinite(values).any(axis=0))
        cells = cells[np.unique(np.linspace(0, cells.size - 1, _SAMPLE_CELLS).astype(int))] if cells.size else cells
        one_step = part.isel({axis.dim: 0})
        lat, lon = (
            part[name].broadcast_like(one_step).transpose(*one_step.dims).values.ravel() for name in ("lat", "lon")
        )
        if cells.size:
            places = Places(lat[cells].astype(float), lon[cells].astype(float))
            yield _Sample(values[:, cells].astype(float), axis.start[times], axis.end[times], places)


def _likely_units(clearness: float, labelled: float, seconds: float) -> str:
    """`labelled` is the W m-2 that one of the input's units was taken for."""
    units = dict(_UNITS)
    if 0 < seconds < DAY:
        units = {"W m-2": 1, "kW m-2": 1e3} | {f"{name} m-2": size / seconds for name, size in _TOTALS.items()}
    elif seconds > 27 * DAY:
        units |= {f"{name} m-2 month-1": size / seconds for name, size in _TOTALS.items()}
    would_be = {name: clearness * size / labelled for name, size in units.items()}
    likely = sorted((name for name in units if 0.2 <= would_be[name] <= 0.82), key=lambda n: abs(would_be[n] - 0.52))
    if not likely:
        return f"Check the unit and the place, and correct {keyword('units')} or {keyword('lat')}."
    return f"The unit is probably {' or '.join(likely[:2])}: pass {keyword('units', likely[0])}."


def _check_clock(samples: list[_Sample], tops: list[Array]) -> None:
    # The level is set aside first, so that a wrong unit is not taken for a wrong clock.
    lit = [(s, top) for s, top in zip(samples, tops, strict=True) if np.nanmax(s.ghi) > _MARGIN]
    level = sum(np.nansum(s.ghi) for s, _ in lit) / max(sum(top[np.isfinite(s.ghi)].sum() for s, top in lit), 1e-9)
    whole_days = any(s.end[-1] - s.start[0] >= 0.9 * DAY for s, _ in lit)
    scale = level / 0.6 if whole_days and level > 1 else 1
    scaled = [_Sample(s.ghi / scale, s.start, s.end, s.places) for s, _ in lit]
    excess = np.mean([s.excess(top) for s, (_, top) in zip(scaled, lit, strict=True)]) if lit else 0
    at_night = any((s.ghi[top == 0] > 2 * _MARGIN).any() for s, (_, top) in zip(scaled, lit, strict=True))
    if excess < 0.002 or not (whole_days or at_night):
        return
    shifts = np.arange(-12, 12.5, 0.5)
    shifted = [[s.top(hours) for s in scaled] for hours in shifts]
    fit = [sum(np.nansum(s.ghi * top) for s, top in zip(scaled, row, strict=True)) for row in shifted]
    best = int(np.argmax(fit))
    left = np.mean([s.excess(top) for s, top in zip(scaled, shifted[best], strict=True)])
    if shifts[best] and left < 0.25 * excess:
        raise InputError(
            f"There is sunlight at night, or brighter than the low sun allows: the clock seems "
            f"{abs(shifts[best]):g} h {'ahead of' if shifts[best] > 0 else 'behind'} what was assumed. Check "
            f"{keyword('utc_offset')}, {keyword('time_label')} and the sign of lon. {_OVERRULE}"
        )
    if at_night and excess > 0.05:
        raise InputError(
            f"There is sunlight at night ({excess:.0%} of the light is more than the sun supplies), and no shift "
            f"of the clock explains it. If the values are totals since 00 UTC, as in ERA5-Land, pass "
            f"{keyword('running_total')}; if they are daily means, {keyword('interval')}. {_OVERRULE}"
        )


def check_plausible(ds: xr.Dataset, labelled: float) -> str:
    """Refuse GHI that cannot be right. Returns a line on what was seen."""
    samples = list(_samples(ds))
    tops = [sample.top() for sample in samples]
    if samples and TimeAxis.of(ds).scale == "hourly":
        _check_clock(samples, tops)
    usable = [(top > _WELL_LIT) & np.isfinite(sample.ghi) for sample, top in zip(samples, tops, strict=True)]
    if not any(mask.any() for mask in usable):
        return "check: the sample holds no sunlit values to test the unit and clock on"
    ghi = np.concatenate([sample.ghi[mask] for sample, mask in zip(samples, usable, strict=True)])
    top = np.concatenate([top[mask] for top, mask in zip(tops, usable, strict=True)])
    clearness = float(np.median(ghi / top))
    days = len({day for s, mask in zip(samples, usable, strict=True) for day in s.start[mask.any(axis=1)] // DAY})
    # One dull day proves nothing, but among ten days or months some are always bright.
    darkest_best = 0.21 if days >= 10 else 0.065 if days >= 2 else 0.004

    if np.mean(ghi > 1.1 * top + _MARGIN) > 0.25:
        cause = f"GHI is brighter than the top of the atmosphere ({clearness:.3g} times it)"
    elif np.max(ghi / top) < darkest_best:
        cause = f"GHI is implausibly dark ({clearness:.2g} of the top of the atmosphere)"
    else:
        return f"check: a sample has a median clearness index of {clearness:.2f}"
    seconds = float(np.median(samples[0].end - samples[0].start))
    raise InputError(f"{cause}. {_likely_units(clearness, labelled, seconds)} {_OVERRULE}")
