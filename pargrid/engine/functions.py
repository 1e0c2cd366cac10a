"""The logarithm and the logistic function, written with operations that can be compiled.

NumPy's own `log` and `exp` differ in the last bit between processors, so the engine does not record them. In float32,
the series below are as accurate. Other precisions use NumPy's functions.
"""

import math

import numpy as np

from pargrid.core.arrays import Array

_ONE_BITS, _ROOT_HALF_BITS = 0x3F800000, 0x3F3504F3  # 1 and sqrt(1/2) in float32
_MANTISSA = 2**23  # The exponent of a float32 begins at this bit.
_EXPONENT_BIAS = 127


def log_of_positive(values: Array) -> Array:
    """Like `np.log`, for NaN and normal positive numbers.

    x = m 2^e with m near 1, and ln(m) = 2 artanh(s) with s = (m - 1) / (m + 1), as a series.
    """
    if values.dtype != np.float32:
        return np.log(values)
    exponent = (values.view(np.int32) - _ROOT_HALF_BITS) & -_MANTISSA
    m = values * (_ONE_BITS - exponent).view(np.float32)
    s = (m - 1) / (m + 1)
    s2 = s * s
    series = s * (2 + s2 * (2 / 3 + s2 * (2 / 5 + s2 * (2 / 7))))
    return exponent.astype(np.float32) * (math.log(2) / _MANTISSA) + series


def logistic(x: Array) -> Array:
    """1 / (1 + exp(x)), without overflow.

    exp(x) = 2^n exp(r) with a whole n and a small r, and exp(r) = (even + odd) / (even - odd), its Pade approximant.
    """
    if x.dtype != np.float32:
        return 0.5 - 0.5 * np.tanh(0.5 * x)
    x = x.clip(-80, 80)
    n = np.floor(x * (1 / math.log(2)) + 0.5)
    r = x - n * math.log(2)
    r2 = r * r
    even, odd = 1 + r2 * (1 / 10), r * (1 / 2 + r2 * (1 / 120))
    return (even - odd) / (even - odd + _power_of_two(n) * (even + odd))


def _power_of_two(n: Array) -> Array:
    """2^n for whole n. Adding 2^23 puts n into the lowest bits, and the product shifts them into the exponent."""
    return ((n + (_MANTISSA + _EXPONENT_BIAS)).view(np.int32) * _MANTISSA).view(np.float32)
