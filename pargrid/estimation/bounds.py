"""Which error bars an input may have, and what must be said of them."""

import xarray as xr

from pargrid.core.errors import InputError, keyword, warn
from pargrid.core.variables import COVERAGE
from pargrid.datamodel.axis import TimeAxis, describe_length
from pargrid.datamodel.provenance import NOTES_KEY
from pargrid.models.error_bars import FEWEST_VALUES, ErrorBars
from pargrid.models.evidence import error_bars_of, models_with_error_bars
from pargrid.models.record import Model

_ALIKE = 1.2  # Steps whose lengths differ by no more than this factor have the same errors.


def error_bars_for(ds: xr.Dataset, model: Model) -> ErrorBars:
    """The model's evidence at the input's time step. Refuses what it cannot speak for, and warns of the doubtful."""
    if "ghi_model" in ds.attrs:
        raise InputError(
            f"Error bars rest on measured GHI, and this GHI is modelled by {ds.attrs['ghi_model']}, whose error is "
            f"not in them. Leave them out of {keyword('variables')}."
        )
    axis, evidence = TimeAxis.of(ds), error_bars_of(model)
    if not evidence:
        raise InputError(
            f"The {model.kind} model {model.name!r} has no held-out errors to make error bars from. Use "
            f"{' or '.join(models_with_error_bars(model.kind))}, or refit it to {FEWEST_VALUES} or more measurements."
        )
    bars, seconds = evidence.get(axis.scale), axis.seconds.max()
    alike = bars is not None and 1 / _ALIKE <= seconds / bars.seconds <= _ALIKE
    if bars is None or not (alike or axis.fits_scale):
        steps = ", ".join(describe_length(known.seconds) for known in evidence.values())
        raise InputError(
            f"The errors of {model.name!r} were measured on steps of {steps}, and the input's are "
            f"{describe_length(seconds)}. Bring the input to such steps, or fit a model to measurements at its own."
        )
    if not alike:
        warn(
            f"The error bars of {model.name!r} were measured on steps of {describe_length(bars.seconds)}, and the "
            f"input's are {describe_length(seconds)}. Shorter steps have larger errors, and longer ones smaller."
        )
    if not model.error_bars and _may_not_be_measured(ds):
        warn(
            "Error bars hold the model's error on measured GHI. If this GHI is from a satellite, a reanalysis or "
            f"to_hourly, its own error comes on top, and they hold less than {COVERAGE:.0%} of ground measurements."
        )
    return bars


def _may_not_be_measured(ds: xr.Dataset) -> bool:
    gridded = len({*ds["lat"].dims, *ds["lon"].dims}) > 1
    return gridded or "source" in ds.attrs or "spread over hours" in ds.attrs.get(NOTES_KEY, "")


def describe_bars(bars: ErrorBars) -> str:
    return (
        f"The interval is made to hold {COVERAGE:.0%} of {bars.basis}. Any other error in the input comes on top. "
        "It is for one step at one place, and must not be averaged."
    )
