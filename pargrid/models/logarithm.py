"""The natural logarithm of the clearness index, which is the dearest step of the default PAR model."""

import numpy as np

from pargrid.core.arrays import Array
from pargrid.core.compiling import kernel, lanes, where

_ROOT_HALF_BITS, _MANTISSA_BITS = np.int32(0x3F3504F3), 23
_ONE, _LN_2 = np.float32(1), np.float32(np.log(2))
_C1, _C3, _C5, _C7, _C9 = (np.float32(2 / n) for n in (1, 3, 5, 7, 9))


def log_of_positive(values: Array) -> Array:
    """`np.log` for NaN and ordinary positive numbers: in float32, as exact and about twice as fast."""
    if values.dtype != np.float32:
        return np.log(values)
    logs = np.empty(values.shape, np.float32)
    _fill_logs(values.ravel(), logs.ravel())
    return logs


@kernel
def _fill_logs(values: Array, logs: Array) -> None:
    """x = m 2^e with m near 1, and ln(m) = 2 artanh(s) with s = (m - 1) / (m + 1), as a series."""
    for i in lanes(len(values)):
        x = values[i]
        bits = np.float32(x).view(np.int32)
        exponent = np.int32(np.int32(bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS)
        m = np.int32(bits - (exponent << _MANTISSA_BITS)).view(np.float32)
        s = (m - _ONE) / (m + _ONE)
        s2 = s * s
        log = np.float32(exponent) * _LN_2 + s * (_C1 + s2 * (_C3 + s2 * (_C5 + s2 * (_C7 + s2 * _C9))))
        logs[i] = where(x == x, log, x)
