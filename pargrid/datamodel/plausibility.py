"""The check against the sun on a sample, so that opening a file can refuse a wrong unit or clock at once."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from pargrid.checks.faults import in_the_whole
from pargrid.checks.subject import Subject
from pargrid.checks.tally import WELL_LIT, Counter, Tally
from pargrid.checks.verdict import verdict
from pargrid.core.arrays import Array
from pargrid.core.errors import InputError
from pargrid.core.lazy import read_now
from pargrid.datamodel.axis import TimeAxis
from pargrid.datamodel.origins import origins_of
from pargrid.datamodel.provenance import NOTES_KEY
from pargrid.solar.interval_mean import Places, mean_cos_zenith
from pargrid.solar.steps import Steps

UNCHECKED = "check: none, as asked"  # A line of the notes, which every later step passes on and honours.
_NOTHING_TO_TEST = "check: the sample holds no sunlit values to test the unit and clock on"

_SAMPLE_CELLS, _SAMPLE_STEPS = 64, {"hourly": 24 * 14, "daily": 120, "monthly": 24}


def wants_check(ds: xr.Dataset) -> bool:
    return UNCHECKED not in str(ds.attrs.get(NOTES_KEY, ""))


def subject_of(ds: xr.Dataset, axis: TimeAxis, lat: Array, lon: Array, shape: Sequence[int]) -> Subject:
    origins = origins_of(ds)
    place = (np.asarray(lat), np.asarray(lon), shape)
    return Subject.of(axis.start, axis.end, *place, scale=axis.scale, dated=axis.dim == "time", origins=origins)


def _samples(ds: xr.Dataset, axis: TimeAxis) -> Iterator[tuple[slice, Array, Array, Array]]:
    """Steps, GHI by (step, cell), lat and lon: from the start, middle and end of the input, each within one chunk."""
    ghi = ds["ghi"]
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
            yield (
                times,
                np.ascontiguousarray(values[:, cells], float),
                lat[cells].astype(float),
                lon[cells].astype(float),
            )


def check_plausible(ds: xr.Dataset, labelled: float = 1.0) -> str:
    """Refuse GHI that cannot be right. Returns a line on what was seen."""
    axis = TimeAxis.of(ds)
    samples = list(_samples(ds, axis))
    if not samples:
        return _NOTHING_TO_TEST
    # The samples' cells stand side by side, like stations.
    all_lat, all_lon = (np.concatenate([sample[n] for sample in samples]) for n in (2, 3))
    subject = subject_of(ds, axis, all_lat, all_lon, all_lat.shape)
    tally, corner, clearness = Tally.empty(subject.periods, np.arange(len(all_lat))), 0, []
    for times, ghi, lat, lon in samples:
        steps = Steps.between(axis.start[times], axis.end[times])
        cos_zenith = mean_cos_zenith(steps, Places(lat, lon))
        counter = Counter(subject, steps, [corner], lat.shape)
        counter.begin((), lon)
        counter.count(slice(None), ghi, cos_zenith)
        tally.add(counter.finished())
        corner += len(lat)
        top = cos_zenith * steps.normal_irradiance[:, None]
        usable = (top > WELL_LIT) & np.isfinite(ghi)
        clearness.append(ghi[usable] / top[usable])

    if faults := in_the_whole(tally, subject.scale):
        raise InputError(verdict(faults[0], tally, subject, labelled, sample=True))
    if not any(map(len, clearness)):
        return _NOTHING_TO_TEST
    return f"check: a sample has a median clearness index of {np.median(np.concatenate(clearness)):.2f}"
