"""One variable, brought into the data model's unit."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.core.errors import InputError, keyword
from pargrid.core.keywords import Reading
from pargrid.core.units import conversion
from pargrid.core.variables import SENSOR_OFFSET, SURFACE_FLUXES, VARIABLES, attrs_of
from pargrid.datamodel.axis import TimeAxis
from pargrid.producers.names import Found
from pargrid.producers.record import Producer
from pargrid.solar.ephemeris import DAY

_FILL_VALUES = (-99, -999, -9999, -99999)
_HUGE = 1e14  # Unmasked fill values such as 1e15 and 1e20.


def told_units(name: str, found: Mapping[str, Found], reading: Reading) -> str | None:
    """The caller's unit for a variable. A single one is GHI's, and that of fluxes labelled as GHI is."""
    units = {"ghi": reading.units} if isinstance(reading.units, str) else reading.units or {}
    if name in units or "ghi" not in found:
        return units.get(name)
    labelled_alike = found[name].units == found["ghi"].units
    # An unlabelled column called PAR is as often photons as energy.
    return units.get("ghi") if labelled_alike and (name == "dhi" or (name == "par" and found[name].units)) else None


def _ask(name: str, example: str) -> str:
    if name == "ghi":
        return keyword("units", example)
    return f"units={{{name!r}: {example!r}}} (--units '{name}={example}')"


def factor_and_offset(
    name: str, source: str, units: str | None, axis: TimeAxis, producer: Producer
) -> tuple[Array, float]:
    """The factor is one number, or one for each time step."""
    if units is None or (convert := conversion(units, name)) is None:
        cause = "has no unit" if not units else f"has the unknown unit {units!r}"
        others = ", or such as 'MJ m-2 d-1' or 'kWh m-2 d-1'" if VARIABLES[name].units == "W m-2" else ""
        raise InputError(f"{source!r} {cause}. Pass {_ask(name, VARIABLES[name].units)}{others}.")
    seconds = axis.seconds
    if convert.total_over is None:
        seconds = np.ones(())
    elif convert.total_over == "month" and axis.scale != "monthly":
        raise InputError(f"{source!r} is in {units!r}, but its steps are not months. Correct {keyword('units')}.")
    elif convert.total_over == "step" and producer.monthly_totals_per_day and axis.scale == "monthly":
        seconds = np.array(DAY)
    elif convert.total_over == "step" and not 0 < seconds.max() <= 1.05 * DAY:
        raise InputError(
            f"{source!r} is in {units!r}, which does not say over what time. Pass {_ask(name, units + '/day')} "
            f"for a mean daily total, or '{units}/month' for a month's."
        )
    return convert.factor / (seconds if np.ptp(seconds) else seconds.ravel()[:1].reshape(())), convert.offset


def _converted(values: Array, factor: Array, offset: float, is_flux: bool) -> Array:
    lowest, highest = (extreme.reduce(values, axis=None, initial=0) for extreme in (np.fmin, np.fmax))
    if lowest <= max(_FILL_VALUES) or highest > _HUGE:
        values = np.where(np.isin(values, _FILL_VALUES) | (np.abs(values) > _HUGE), np.nan, values)
    if offset or (factor != 1).any():
        values = values * factor + offset if offset else values * factor
    if is_flux and lowest < 0:
        values = np.where((values < 0) & (values >= SENSOR_OFFSET), 0, values)
    return values


def in_model_units(name: str, values: xr.Variable, factor: Array, offset: float, dim: str, tidy: bool) -> xr.Variable:
    """Also turns fill values into NaN and dark sensor readings into 0, unless that is all and not `tidy`."""
    if values.dtype.kind not in "fiu":
        raise InputError(f"{name} holds {values.dtype} values, not numbers. Convert it to floats first.")
    if name == "out_of_range":
        return xr.Variable(values.dims, values.fillna(0).data.astype(np.int8), attrs_of(name))
    if values.dtype not in (np.float32, np.float64):
        values = values.astype(np.result_type(values.dtype, np.float32).newbyteorder("="))
    if tidy or factor.ndim or factor != 1:
        per_step = xr.Variable(dim if factor.ndim else (), factor.astype(values.dtype))
        keywords = {"offset": offset, "is_flux": name in SURFACE_FLUXES}
        values = xr.apply_ufunc(
            _converted, values, per_step, kwargs=keywords, dask="parallelized", output_dtypes=[values.dtype]
        )
    return xr.Variable(values.dims, values.data, attrs_of(name))
