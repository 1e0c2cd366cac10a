"""One variable, brought into the data model's unit."""

import numpy as np
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.core.errors import InputError
from pargrid.core.missing import BRIGHTEST, may_hold_codes, without_codes
from pargrid.core.variables import MEGA_PER_DAY, SENSOR_OFFSET, SURFACE_FLUXES, VARIABLES, attrs_of
from pargrid.datamodel.axis import TimeAxis
from pargrid.datamodel.measures import Measure

# The most of each that one W m-2 of sunlight can be. A day's direct beam is met square on, so it counts double.
_PER_WATT = {"ppfd": 2.5, "ppfd_diffuse": 2.5, "dli": 2.5 * MEGA_PER_DAY, "dni": 2.0}


def _highest_possible(name: str, scale: str) -> float:
    return BRIGHTEST[scale] * _PER_WATT.get(name, 1) if name in SURFACE_FLUXES else VARIABLES[name].possible[1]


def _converted(values: Array, factor: Array, offset: float, most: float, is_flux: bool) -> Array:
    lowest, highest = (extreme.reduce(values, axis=None, initial=0) for extreme in (np.fmin, np.fmax))
    if may_hold_codes(lowest, highest, most):
        values = without_codes(values, most)
    if offset or (factor != 1).any():
        values = values * factor + offset if offset else values * factor
    if is_flux and lowest < 0:
        values = np.where((values < 0) & (values >= SENSOR_OFFSET), 0, values)
    return values


def in_model_units(name: str, values: xr.Variable, measure: Measure, axis: TimeAxis, tidy: bool) -> xr.Variable:
    """Also turns codes for "missing" into NaN and dark sensor readings into 0, unless that is all and not `tidy`."""
    if values.dtype.kind not in "fiu":
        raise InputError(f"{name} holds {values.dtype} values, not numbers. Convert it to floats first.")
    if name == "out_of_range":
        return xr.Variable(values.dims, values.fillna(0).data.astype(np.int8), attrs_of(name))
    if values.dtype not in (np.float32, np.float64):
        values = values.astype(np.result_type(values.dtype, np.float32).newbyteorder("="))
    factor, offset = measure.factor, measure.offset
    if tidy or factor.ndim or factor != 1:
        per_step = xr.Variable(axis.dim if factor.ndim else (), factor.astype(values.dtype))
        most = (_highest_possible(name, axis.scale) - offset) / float(factor.min())
        keywords = {"offset": offset, "most": most, "is_flux": name in SURFACE_FLUXES}
        values = xr.apply_ufunc(
            _converted, values, per_step, kwargs=keywords, dask="parallelized", output_dtypes=[values.dtype]
        )
    return xr.Variable(values.dims, values.data, attrs_of(name))
