"""The time axis of a dataset that is already in the data model."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.core.dates import REFERENCE_YEAR, month_bounds
from pargrid.core.errors import InputError
from pargrid.core.lazy import read_now
from pargrid.datamodel.pattern import PATTERN_KEY, Pattern
from pargrid.solar.ephemeris import DAY, HOUR, to_seconds

LABEL_KEY = "stamp_marks"

# Step lengths that each time scale's equations were made for. Anything between takes the scale below it.
_SCALES = {"hourly": (0, 3 * HOUR), "daily": (23 * HOUR, 25 * HOUR), "monthly": (27 * DAY, 32 * DAY)}


def time_coords(stamps: Array, bounds: Array) -> dict[str, xr.Variable]:
    years = bounds.astype("datetime64[Y]").astype(int) + 1970
    dtype = "datetime64[ns]" if years.min() > 1678 and years.max() < 2262 else "datetime64[s]"
    attrs = {"standard_name": "time", "long_name": "time (UTC)", "axis": "T", "bounds": "time_bnds"}
    start, end = bounds[0]
    if start < end < start + np.timedelta64(23, "h"):  # For arrays, which cannot carry their bounds.
        attrs[LABEL_KEY] = "start" if stamps[0] == start else "end" if stamps[0] == end else "middle"
    return {
        "time": xr.Variable("time", stamps.astype(dtype), attrs, {PATTERN_KEY: Pattern.of(stamps, bounds)}),
        "time_bnds": xr.Variable(("time", "bnds"), bounds.astype(dtype)),
    }


def month_coord(months: Array) -> xr.Variable:
    return xr.Variable("month", np.asarray(months, np.int32), {"long_name": "month of the year", "units": "1"})


@dataclass(frozen=True)
class TimeAxis:
    dim: str  # "time", or "month" for a climatology
    bounds: Array  # (step, 2), datetime64

    @classmethod
    def of(cls, ds: xr.Dataset) -> "TimeAxis":
        if "time_bnds" in ds.variables:
            return cls("time", read_now(ds.variables["time_bnds"].transpose("time", ...)))
        return cls.of_months(ds["month"].values)

    @classmethod
    def of_months(cls, months: Array) -> "TimeAxis":
        return cls("month", month_bounds(np.datetime64(f"{REFERENCE_YEAR}-01") + months - 1))

    @property
    def start(self) -> Array:
        return to_seconds(self.bounds[:, 0])

    @property
    def end(self) -> Array:
        return to_seconds(self.bounds[:, 1])

    @property
    def seconds(self) -> Array:
        return self.end - self.start

    @property
    def middle(self) -> Array:
        return ((self.start + self.end) // 2).astype("datetime64[s]")

    @property
    def scale(self) -> str:
        """ "hourly", "daily" or "monthly"."""
        shortest, longest = self.seconds.min(), self.seconds.max()
        finest, coarsest = (
            [name for name, (least, _) in _SCALES.items() if length >= least][-1] for length in (shortest, longest)
        )
        if finest != coarsest:
            raise InputError(
                f"The input mixes steps of {describe_length(shortest)} and {describe_length(longest)}. "
                "Run each time step by itself; if the first or last is only part of a period, leave it out."
            )
        return finest

    @property
    def fits_scale(self) -> bool:
        """False for steps such as 6 hours, 10 days or a year, which no equation was made for."""
        return bool(self.seconds.max() <= _SCALES[self.scale][1])

    @property
    def period(self) -> str:
        first, last = self.middle[[0, -1]].astype("datetime64[D]").tolist()
        return f"{first:%B %Y} to {last:%B %Y}" if self.seconds.sum() > 360 * DAY else f"{first} to {last}"

    def __str__(self) -> str:
        if self.dim == "month":
            return f"monthly climatology, {len(self.bounds)} months"
        first, last = (str(time.astype("datetime64[m]")).replace("T", " ") for time in self.bounds.flat[[0, -1]])
        lengths = sorted({describe_length(self.seconds.min()), describe_length(self.seconds.max())})
        return f"{len(self.bounds)} steps of {' to '.join(lengths)}, {first} to {last} UTC"


def describe_length(seconds: float) -> str:
    if seconds == 0:
        return "an instant"
    if 28 * DAY <= seconds <= 31 * DAY:
        return "1 month"
    unit, size = next((u, s) for u, s in (("d", DAY), ("h", HOUR), ("min", 60), ("s", 1e-9)) if seconds >= s)
    return f"{seconds / max(size, 1):g} {unit}"
