"""Loops that Numba compiles, once there is enough work to repay starting it.

Importing and starting Numba takes longer than NumPy needs for a small input. So a `kernel` is written once and runs
either way. Its innermost loop is over `lanes(n)`: compiled, that counts to n; uncompiled, it is a single pass in
which the index is a slice, and every name is an array. Such a loop chooses with `where`, not `if`, and gives each
constant its type. The two ways then agree to the last bit, which is why Numba may not fuse or reorder arithmetic.

Numba's disk cache notices edits to a function's own file only, so a kernel calls helpers from its own file and this.
"""

import functools
import threading
from collections.abc import Callable, Iterable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])

_START_SECONDS = 0.5  # About what Numba takes to import, start and load its cache.
_CALL_SECONDS, _CELL_SECONDS, _SCALAR_SECONDS = 2e-5, 4e-9, 3e-7  # NumPy's and Python's, roughly
_MOST_CELLS = 2_000_000
_OPTIONS = {"error_model": "numpy"}

_lock = threading.RLock()
_uncompiled_seconds = 0.0
_unregistered: list[tuple[Callable[..., Any], Callable[..., Any]]] = []


def expect(seconds: float) -> bool:
    """Announce work that would take this long uncompiled. Returns whether kernels are compiled from now on."""
    global _uncompiled_seconds
    _uncompiled_seconds += seconds
    return _uncompiled_seconds > _START_SECONDS


def foresee(cells: int) -> None:
    """An input this large is coming. If it will need Numba anyway, no time is spent in NumPy first."""
    if cells > _MOST_CELLS:
        expect(np.inf)


def _compiles_to(implementation: Callable[..., Any]) -> Callable[[Function], Function]:
    """In compiled code, a call to the decorated function runs `implementation`."""

    def register(function: Function) -> Function:
        _unregistered.append((function, implementation))
        return function

    return register


def _register(function: Callable[..., Any], implementation: Callable[..., Any]) -> None:
    from numba.extending import overload

    inline = "always" if function is lanes else "never"  # Only a loop that sees its own range is made into vectors.
    overload(function, _OPTIONS | {"forceinline": True}, strict=False, inline=inline)(lambda *_: implementation)


def _on_first_use(build: Callable[[Any, bool], Any]) -> Callable[[], Any]:
    """`build(numba, cache)`, called once."""

    @functools.cache
    def built() -> Any:
        import numba

        while _unregistered:
            _register(*_unregistered.pop())
        try:
            return build(numba, True)
        except RuntimeError:  # Numba found no writable folder for its cache.
            return build(numba, False)

    def built_by_one_thread() -> Any:
        with _lock:
            return built()

    return built_by_one_thread


def helper(function: Function) -> Function:
    """A function that only kernels call."""
    return _compiles_to(function)(function)


def compiled(function: Function) -> Function:
    """An ordinary loop, compiled on first use and free of the GIL."""
    built = _on_first_use(lambda numba, cache: numba.njit(function, cache=cache, nogil=True, **_OPTIONS))

    @_compiles_to(function)
    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return built()(*arguments)

    return cast(Function, call)


def kernel(function: Function) -> Function:
    """A loop over `lanes`: run by NumPy while there is little to do, and compiled after that."""
    fast = compiled(function)

    @_compiles_to(function)
    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        if expect(0) or expect(_CALL_SECONDS + _CELL_SECONDS * max(getattr(a, "size", 0) for a in arguments)):
            return fast(*arguments)
        with np.errstate(all="ignore"):  # `where` evaluates both sides.
            return function(*arguments)

    return cast(Function, call)


def ufunc(formula: Callable[..., float]) -> Callable[..., NDArray[Any]]:
    """Apply a formula on numbers to arrays. It is worked in float64; the result has the first argument's precision."""
    count = formula.__code__.co_argcount

    def build(kind: str) -> Callable[[], Any]:
        signature = f"{kind}({', '.join([kind] * count)})"
        return _on_first_use(lambda numba, cache: numba.vectorize([signature], cache=cache)(formula).ufunc)

    built = {kind: build(kind.__name__) for kind in (np.float32, np.float64)}

    @functools.wraps(formula)
    def call(*arguments: Any) -> NDArray[Any]:
        kind = np.float32 if getattr(arguments[0], "dtype", None) == np.float32 else np.float64
        arrays = [np.asarray(argument, kind) for argument in arguments]
        with np.errstate(all="ignore"):  # Vector code evaluates both sides of a branch.
            if expect(_SCALAR_SECONDS * np.broadcast(*arrays).size):
                return built[kind]()(*arrays)
            return np.asarray(np.frompyfunc(formula, count, 1)(*arrays), kind)

    return call


@_compiles_to(lambda count: range(count))
def lanes(count: int) -> Iterable[Any]:
    return (slice(count),)


@_compiles_to(lambda condition, chosen, other: chosen if condition else other)
def where(condition: Any, chosen: Any, other: Any) -> Any:
    return np.where(condition, chosen, other)


@_compiles_to(lambda condition: condition)
def in_any_lane(condition: Any) -> Any:
    return condition.any()


def _gather_runs(totals: Any, greatest: Any, index: Any, amounts: Any, candidates: Any) -> None:
    """Neighbours mostly share their index, so each run of them is summed before it is stored."""
    total = most = np.float32(0)
    for i in range(len(index)):
        total += amounts[i]
        most = candidates[i] if candidates[i] > most else most
        if i + 1 == len(index) or index[i + 1] != index[i]:
            totals[index[i]] += total
            greatest[index[i]] = max(greatest[index[i]], most)
            total = most = np.float32(0)


@_compiles_to(_gather_runs)
def gather(totals: Any, greatest: Any, index: Any, amounts: Any, candidates: Any) -> None:
    """Add whole `amounts` to `totals`, and raise `greatest` to `candidates` of 0 or more. An index may repeat."""
    np.add.at(totals, index, amounts)
    np.maximum.at(greatest, index, candidates)
