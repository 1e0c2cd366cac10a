"""Arrays that record the arithmetic done on them, and the evaluation of several of them in one loop.

An operation that cannot be recorded, such as `np.tanh`, evaluates its arguments and is then done by NumPy.
So every formula gives the right answer, and only its speed depends on the operations that it uses.
"""

import functools
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike

from pargrid.core.arrays import Array
from pargrid.engine.llvm_backend import BOOL, CASTS, TEMPLATES, TYPES
from pargrid.engine.program import (
    CAST,
    CONSTANT,
    IS_IN,
    LOAD,
    RUNNING_SUM,
    VIEW,
    WHERE,
    WHERE_RARE,
    Index,
    Node,
    Operand,
    Output,
)
from pargrid.engine.running import run

_broadcast = functools.lru_cache(maxsize=1024)(np.broadcast_shapes)


def defer(values: Any, rows: Array | None = None) -> Array:
    """Wrap `values`, or `values[rows]`, so that arithmetic on it waits until the result is stored or made an array.

    Nothing is copied, so the values must not change until then.
    """
    if isinstance(values, Deferred):
        return cast(Array, values) if rows is None else defer(np.asarray(values), rows)
    array = np.asarray(values)
    if array.dtype not in TYPES:
        return array if rows is None else array[rows]
    return cast(Array, _loading(array, rows))


def where_rare(condition: Array, rare: Array, usual: Any) -> Array:
    """Like `np.where`, but skips the expensive branch `rare` in stretches of cells that do not need it."""
    return _choose(WHERE_RARE, condition, rare, usual)


def running_sum(values: Array) -> Array:
    """Like `np.cumsum(values, axis=0)` for floats, but deferred."""
    return cast(Array, Deferred(RUNNING_SUM, (_as_node(values, values.dtype),), values.dtype, values.shape))


def _as_node(values: Any, dtype: np.dtype) -> Node:
    if isinstance(values, Deferred) and (values.dtype == dtype or (values.dtype, dtype) in CASTS):
        return values if values.dtype == dtype else Deferred(CAST, (values,), dtype, values.shape)
    if isinstance(values, float | int | np.generic):
        return Node(CONSTANT, (), dtype, (), dtype.type(values).tobytes())
    return _loading(np.asarray(values).astype(dtype, copy=False))


def _loading(array: Array, rows: Array | None = None) -> "Deferred":
    if array.ndim and array.shape[-1] > 1 and array.strides[-1] != array.itemsize:
        array, rows = np.ascontiguousarray(array if rows is None else array[rows]), None
    if rows is None:
        return Deferred(LOAD, (), array.dtype, array.shape, Operand(array))
    return Deferred(LOAD, (), array.dtype, (len(rows), *array.shape[1:]), Operand(array, [rows]))


class Deferred(Node, NDArrayOperatorsMixin):
    """An array whose values are not computed yet. It follows NumPy's rules for dtypes and broadcasting."""

    __slots__ = ()

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __bool__(self) -> bool:
        return bool(np.asarray(self))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        if self.operation is not LOAD or self.source.indices:
            array = np.empty(self.shape, self.dtype)
            run([Output(Operand(array), self)], self.shape)
            self.operation, self.arguments, self.source = LOAD, (), Operand(array)  # Later formulas need not repeat it.
        return np.array(self.source.array, dtype, copy=copy)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        if any(isinstance(out, Deferred) for out in keywords.get("out", ())):
            raise TypeError("a deferred array cannot be changed in place")
        if method == "__call__" and not keywords and (dtypes := _fused_dtypes(ufunc, *map(_dtype_of, inputs))):
            return _recorded(ufunc, inputs, dtypes)
        result = _by_numpy(getattr(ufunc, method), inputs, keywords)
        return defer(result) if method == "__call__" and ufunc.nout == 1 and not keywords else result

    def __array_function__(self, function: Any, types: Any, inputs: Any, keywords: dict[str, Any]) -> Any:
        if function in _FUNCTIONS and not keywords and len(inputs) > 1:
            return _FUNCTIONS[function](*inputs)
        return _by_numpy(function, inputs, keywords)

    def astype(self, dtype: DTypeLike, copy: bool = True) -> Any:
        dtype = np.dtype(dtype)
        return _as_node(self, dtype) if dtype in TYPES else np.asarray(self).astype(dtype)

    def view(self, dtype: DTypeLike) -> Any:
        dtype = np.dtype(dtype)
        if dtype in TYPES and dtype.itemsize == self.dtype.itemsize > 1:
            return Deferred(VIEW, (self,), dtype, self.shape)
        return np.asarray(self).view(dtype)

    def clip(self, lowest: Any, highest: Any) -> Any:
        return _clip(self, lowest, highest)


def _dtype_of(value: Any) -> Any:
    """For a Python number, return its type: NumPy gives it the precision of the other argument."""
    return type(value) if type(value) in (float, int) else getattr(value, "dtype", None) or np.asarray(value).dtype


@functools.lru_cache(maxsize=None, typed=True)
def _fused_dtypes(ufunc: np.ufunc, *given: Any) -> tuple[np.dtype, ...] | None:
    """The dtypes that NumPy would use for the arguments and result, or None if the operation cannot be recorded."""
    if not any(ufunc in templates for templates in TEMPLATES.values()):
        return None
    dtypes = ufunc.resolve_dtypes((*given, None))
    return dtypes if set(dtypes) <= TYPES.keys() and ufunc in TEMPLATES[dtypes[0].kind] else None


def _recorded(operation: Any, inputs: tuple[Any, ...], dtypes: tuple[np.dtype, ...]) -> Any:
    arguments = tuple(map(_as_node, inputs, dtypes))
    return Deferred(operation, arguments, dtypes[-1], _broadcast(*[argument.shape for argument in arguments]))


def _evaluated(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(map(_evaluated, value))
    return np.asarray(value) if isinstance(value, Deferred) else value


def _by_numpy(function: Callable[..., Any], inputs: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
    return function(*_evaluated(inputs), **{name: _evaluated(value) for name, value in keywords.items()})


def _choose(operation: str, *inputs: Any) -> Any:
    dtype = np.result_type(*(getattr(value, "dtype", value) for value in inputs[1:]))
    if dtype not in TYPES:
        return _by_numpy(np.where, inputs, {})
    return _recorded(operation, inputs, (BOOL, dtype, dtype, dtype))


def _clip(values: Any, lowest: Any, highest: Any) -> Any:
    values = values if lowest is None else np.maximum(values, lowest)
    return values if highest is None else np.minimum(values, highest)


def _is_in(values: Any, choices: Array) -> Any:
    if isinstance(choices, np.ndarray) and choices.dtype == values.dtype and values.dtype.kind == "f":
        return Deferred(IS_IN, (values,), BOOL, values.shape, choices.tobytes())
    return _by_numpy(np.isin, (values, choices), {})


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.where: functools.partial(_choose, WHERE),
    np.clip: _clip,
    np.isin: _is_in,
}


class Assignment(NamedTuple):
    """`array[rows] = values`, where `where` is true."""

    array: Array
    values: Any
    rows: Array | None = None
    where: Array | None = None

    def output(self) -> Output:
        indices = () if self.rows is None else [self.rows]
        return Output(Operand(self.array, indices), _as_node(self.values, self.array.dtype), None, _mask(self.where))


class Total(NamedTuple):
    """`combine.at(array, groups, values)`, with groups for each leading axis, where `where` is true.

    `combine` is `np.add`, or a maximum or minimum.
    """

    combine: np.ufunc
    array: Array
    groups: Index
    values: Any
    where: Array | None = None

    def output(self) -> Output:
        values = _as_node(self.values, self.array.dtype)
        return Output(Operand(self.array, self.groups), values, self.combine, _mask(self.where))


def _mask(where: Array | None) -> Node | None:
    return None if where is None else _as_node(where, np.dtype(bool))


def store(wanted: Iterable[Assignment | Total], shape: tuple[int, ...]) -> None:
    """Carry out the assignments and totals in one loop. All their values must broadcast to `shape`."""
    run([each.output() for each in wanted], shape)
