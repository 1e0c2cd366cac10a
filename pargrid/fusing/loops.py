"""A program as nested loops, the innermost taking a vector of cells at a time.

The function that holds them has one argument: the table that `numbers` makes.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial, reduce
from itertools import groupby
from typing import Any

import numpy as np

from pargrid.core.arrays import Array
from pargrid.fusing.assembly import Assembly, constants
from pargrid.fusing.operations import BOOL, CAST, CONSTANT, IS_IN, LOAD, RARELY, WHERE
from pargrid.fusing.program import BY_INDEX, FIXED, Operand, Program, Store

FUNCTION = "run"


def numbers(operands: Sequence[Operand], shape: tuple[int, ...]) -> Array:
    """The loop's shape; each operand's address, its strides, and where in this table its indices begin; the indices."""
    table, indices = list(shape), []
    end = _entry(len(operands), len(shape))
    for operand in operands:
        table += [operand.array.ctypes.data, *operand.array.strides]
        for index in operand.indices:
            table.append(end)
            if index is not None:
                indices.append(index)
                end += len(index)
    return np.concatenate([table, *indices], dtype=np.int64)


def _entry(operand: int, axes: int) -> int:
    return axes + operand * (1 + 2 * axes)


class Loops:
    def __init__(self, program: Program, width: int) -> None:
        self._program, self._code, self._axes = program, Assembly(width), len(program.motions[0])
        self._values: dict[int, str] = {}  # of the instructions that have been worked out at this point of the code
        addresses = (self._number(_entry(operand, self._axes)) for operand in range(len(program.motions)))
        self._pointers = [self._code.let(f"inttoptr i64 {address} to ptr") for address in addresses]
        self._over(axis=0)
        self.assembly = self._code.function(f"@{FUNCTION}(ptr %numbers)")

    def _number(self, position: int | str) -> str:
        address = self._code.let(f"getelementptr i64, ptr %numbers, i64 {position}")
        return self._code.let(f"load i64, ptr {address}")

    def _over(self, axis: int) -> None:
        if axis == self._axes - 1:
            return self._over_cells(self._number(axis))
        let = self._code.let
        with self._code.loop(self._number(axis), 1) as position:
            for operand, motions in enumerate(self._program.motions):
                if motions[axis] == FIXED:
                    continue
                stride, own = _entry(operand, self._axes) + 1 + axis, position
                if motions[axis] == BY_INDEX:
                    own = self._number(let(f"add i64 {position}, {self._number(stride + self._axes)}"))
                offset = let(f"mul i64 {own}, {self._number(stride)}")
                self._pointers[operand] = let(f"getelementptr i8, ptr {self._pointers[operand]}, i64 {offset}")
            self._over(axis + 1)

    def _over_cells(self, size: str) -> None:
        """The last vector of a row steps back to end with it. In a total it does not: a total has room for it."""
        code = self._code
        last = code.let(f"sub i64 {size}, {code.width}")
        with code.loop(size, code.width) as position:
            past = code.let(f"icmp sgt i64 {position}, {last}")
            self._cell = code.let(f"select i1 {past}, i64 {last}, i64 {position}")
            for where, stores in groupby(self._program.stores, lambda store: store.where):
                with nullcontext() if where is None else self._if_any_lane(self._value(where)):
                    for store in stores:
                        self._store(store, position if store.combine else self._cell)

    @contextmanager
    def _if_any_lane(self, condition: str) -> Iterator[None]:
        known = dict(self._values)
        with self._code.if_any_lane(condition):
            yield
        self._values = known

    def _store(self, store: Store, cell: str) -> None:
        code, row = self._code, self._pointers[store.operand]
        value, dtype = self._value(store.value), self._dtype(store.value)
        if store.combine:
            value = code.apply(store.combine, dtype, code.load(row, cell, dtype), value)
        if store.where is not None:
            value = code.apply(WHERE, dtype, self._value(store.where), value, code.load(row, cell, dtype))
        code.store(row, cell, dtype, value)

    def _dtype(self, number: int) -> np.dtype:
        return self._program.instructions[number][1]

    def _value(self, number: int) -> str:
        if number not in self._values:
            value = self._worked_out(*self._program.instructions[number])
            self._values[number] = value
        return self._values[number]

    def _worked_out(self, operation: Any, dtype: np.dtype, arguments: tuple[int, ...], source: Any) -> str:
        code = self._code
        if operation is LOAD:
            one_a_row = self._program.motions[source][-1] == FIXED
            return code.load(self._pointers[source], None if one_a_row else self._cell, dtype)
        if operation is CONSTANT:
            return constants(source, dtype)[0]
        if operation is RARELY:
            return self._rarely(dtype, *arguments)
        given, values = self._dtype(arguments[-1]), [self._value(argument) for argument in arguments]
        if operation is CAST:
            return code.cast(values[0], given, dtype)
        if operation is IS_IN:
            matches = [code.apply(np.equal, given, values[0], choice) for choice in constants(source, given)]
            return reduce(partial(code.apply, np.bitwise_or, BOOL), matches, "zeroinitializer")
        return code.apply(operation, given, *values, result=dtype)

    def _rarely(self, dtype: np.dtype, condition: int, rare: int, usual: int) -> str:
        code, holds, otherwise = self._code, self._value(condition), self._value(usual)
        skipped_from = code.label
        with self._if_any_lane(holds):
            mixed = code.apply(WHERE, dtype, holds, self._value(rare), otherwise)
            worked_in = code.label
        return code.let(f"phi {code.vector(dtype)} [{otherwise}, %{skipped_from}], [{mixed}, %{worked_in}]")
