"""Recorded arithmetic, and the program that it becomes."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pargrid.core.arrays import Array
from pargrid.fusing.operations import LOAD

# How an operand follows one axis of the loop.
FIXED, IN_STEP, BY_INDEX = range(3)

Instruction = tuple[Any, np.dtype, tuple[int, ...], Any]  # A node's operation, dtype, arguments and source.
Index = Sequence[Array | None]  # For leading axes: the position in the array of each position of the loop.


class Operand(NamedTuple):
    array: Array
    indices: Index = ()


class Node:
    """One operation. `source` is the Operand of a LOAD, or the bytes of the numbers in a CONSTANT or IS_IN."""

    __slots__ = ("arguments", "dtype", "operation", "shape", "source")

    def __init__(
        self, operation: Any, arguments: Sequence["Node"], dtype: np.dtype, shape: tuple[int, ...], source: Any = None
    ) -> None:
        self.operation, self.arguments, self.dtype, self.shape, self.source = operation, arguments, dtype, shape, source


class Store(NamedTuple):
    """Put the value of one instruction into an operand, or `combine` it with what is there, `where` another holds."""

    operand: int
    value: int
    combine: np.ufunc | None
    where: int | None


class Program(NamedTuple):
    """All that the code depends on. Sizes and addresses are left out, so that one program serves every chunk."""

    instructions: tuple[Instruction, ...]
    stores: tuple[Store, ...]
    motions: tuple[tuple[int, ...], ...]  # of each operand, along each axis


class Listing:
    """Numbers the nodes and the operands, each node after its arguments."""

    def __init__(self) -> None:
        self.instructions: list[Instruction] = []
        self.operands: list[Operand] = []
        self._numbers: dict[int, int] = {}

    def operand(self, operand: Operand) -> int:
        self.operands.append(operand)
        return len(self.operands) - 1

    def instruction(self, node: Node) -> int:
        number = self._numbers.get(id(node))
        if number is None:
            arguments = tuple(map(self.instruction, node.arguments))
            source = self.operand(node.source) if node.operation is LOAD else node.source
            number = self._numbers[id(node)] = len(self.instructions)
            self.instructions.append((node.operation, node.dtype, arguments, source))
        return number

    def program(
        self, stores: Iterable[Store], shape: tuple[int, ...]
    ) -> tuple[Program, list[Operand], tuple[int, ...]]:
        """With its operands and the loop's shape, all of one number of axes. The last is never indexed."""
        extra = (1,) * (not shape or any(len(indices) == len(shape) for _, indices in self.operands))
        operands = [_aligned(operand, shape, extra) for operand in self.operands]
        motions = tuple(
            tuple(
                BY_INDEX if index is not None else IN_STEP if size > 1 else FIXED
                for size, index in zip(array.shape, indices, strict=True)
            )
            for array, indices in operands
        )
        return Program(tuple(self.instructions), tuple(stores), motions), operands, shape + extra


def _aligned(operand: Operand, shape: tuple[int, ...], extra: tuple[int, ...]) -> Operand:
    """Machine code would not notice that it had left an array, so the whole of its path is checked here."""
    array, indices = operand
    before = (None,) * (len(shape) - array.ndim)
    array = array[*before, ..., *(None for _ in extra)]
    indices = [*before, *indices, *[None] * (array.ndim - len(before) - len(indices))]
    for size, length, index in zip(array.shape, shape + extra, indices, strict=True):
        if index is None:
            fits = size in (1, length)
        else:
            fits = index.shape == (length,) and index.min() >= 0 and index.max() < size
        if not fits:
            raise ValueError(f"an array of shape {array.shape} does not fit a loop of shape {shape}")
    return Operand(array, indices)
