"""Small tools shared by the array mathematics: compilation, and values computed on first use."""

import functools
import threading
from collections.abc import Callable
from types import FunctionType
from typing import Any, Generic, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])
Value = TypeVar("Value")

# Fused multiply-add only: full fast-math would assume that NaN never occurs.
_FAST_MATH = {"contract"}


def _cached_on_disk(compile_with: Callable[[bool], Any]) -> Any:
    try:
        return compile_with(True)
    except RuntimeError:  # Numba found no writable folder for its cache.
        return compile_with(False)


def compiled(function: Function) -> Function:
    """Compile a loop on first use, free of the GIL.

    Numba's disk cache notices edits to the function's own file only, so a compiled function
    calls compiled helpers from the same file and no other.
    """
    # They allocate nothing, so reference counting is off: it took longer than the arithmetic of a short row.
    options = {"nogil": True, "error_model": "numpy", "fastmath": _FAST_MATH, "_nrt": False}
    return cast(Function, _cached_on_disk(lambda cache: numba.njit(function, cache=cache, **options)))


def _with_literals_as(kind: str, formula: Any) -> Any:
    """Numba reads 0.5 as float64, which would widen float32 arithmetic and halve its speed."""
    number = np.dtype(kind).type
    literals = tuple(number(c) if type(c) in (int, float) else c for c in formula.__code__.co_consts)
    return FunctionType(formula.__code__.replace(co_consts=literals), formula.__globals__)


def ufunc(formula: Callable[..., float]) -> Callable[..., Array]:
    """Turn a formula on scalars into a ufunc in its first argument's precision, compiled on first use."""
    built: dict[str, Any] = {}
    lock = threading.Lock()

    @functools.wraps(formula)
    def call(*arguments: Any, **keywords: Any) -> Array:
        kind = "float32" if getattr(arguments[0], "dtype", None) == np.float32 else "float64"
        with lock:
            if kind not in built:
                signature = f"{kind}({', '.join([kind] * len(arguments))})"
                typed = _with_literals_as(kind, formula)
                built[kind] = _cached_on_disk(
                    lambda cache: numba.vectorize([signature], cache=cache, fastmath=_FAST_MATH)(typed)
                ).ufunc
        with np.errstate(all="ignore"):  # Vector code evaluates both sides of a branch.
            return cast(Array, built[kind](*arguments, dtype=kind, **keywords))

    return call


class once(Generic[Value]):
    """`functools.cached_property` without the class-wide lock that serialises threads in Python 3.11."""

    def __init__(self, method: Callable[[Any], Value]) -> None:
        self.method = method
        self.__doc__ = method.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> Value:
        if instance is None:
            return cast(Value, self)
        value = instance.__dict__[self.method.__name__] = self.method(instance)
        return value


def window(array: Array, where: tuple[slice, ...]) -> Array:
    """Slice the leading axes of an array, leaving alone those that it only broadcasts along."""
    parts = (part if size > 1 else slice(None) for part, size in zip(where, array.shape, strict=False))
    return array[tuple(parts)]
