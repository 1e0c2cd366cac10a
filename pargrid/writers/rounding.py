"""Dropping the digits that nobody needs, so that the rest compress better."""

import math

import numpy as np
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.core.errors import InputError, keyword
from pargrid.core.version import __version__
from pargrid.readers.own_files import QUANTIZATION


def check_digits(digits: object) -> None:
    if digits is not None and (isinstance(digits, bool) or not isinstance(digits, int | np.integer) or digits < 1):
        raise InputError(f"digits is {digits!r}. Give the significant digits to keep, such as {keyword('digits', 3)}.")


def bit_round(values: Array, bits: int) -> Array:
    """The nearest floats with only `bits` bits of mantissa after the leading 1. Ties go to the even one."""
    values = np.asarray(values)
    dropped = np.finfo(values.dtype).nmant - bits
    whole = values.view(f"u{values.itemsize}")
    rounded = np.array(whole >> dropped)
    rounded &= 1
    rounded += whole
    rounded += (1 << (dropped - 1)) - 1
    rounded >>= dropped
    rounded <<= dropped
    result = rounded.view(values.dtype)
    np.copyto(result, values, where=~(np.isfinite(values) & np.isfinite(result)))  # A carry would change those.
    return result


def rounded(ds: xr.Dataset, digits: int) -> xr.Dataset:
    """Each value is off by at most half of 10^-digits of itself. Recorded as in section 8.4 of CF 1.12."""
    bits = math.ceil(digits * math.log2(10))
    facts = {"quantization": QUANTIZATION, "quantization_nsb": np.int32(bits)}
    results = {
        name: xr.apply_ufunc(
            bit_round, array.variable, kwargs={"bits": bits}, dask="parallelized", output_dtypes=[array.dtype]
        )
        for name, array in ds.data_vars.items()
        if array.dtype.kind == "f" and bits < np.finfo(array.dtype).nmant and not str(name).endswith("_bnds")
    }
    if not results:
        return ds
    for name, result in results.items():
        result.attrs = ds[name].attrs | facts
    method = {"algorithm": "bitround", "implementation": f"pargrid version {__version__}"}
    history = f"rounded to {digits} significant digits\n{ds.attrs.get('history', '')}".strip()
    return ds.assign(results | {QUANTIZATION: xr.Variable((), np.int32(0), method)}).assign_attrs(history=history)
