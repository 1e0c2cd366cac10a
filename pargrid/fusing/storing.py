"""Working out several deferred arrays together, so that what they share is done once and never kept."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from pargrid.core.arrays import Array
from pargrid.fusing.deferred import as_node
from pargrid.fusing.program import Index, Node, Operand
from pargrid.fusing.running import Output, run


class Assignment(NamedTuple):
    """`array[rows] = values`, in the cells `where` holds."""

    array: Array
    values: Any
    rows: Array | None = None
    where: Array | None = None

    def output(self) -> Output:
        indices = () if self.rows is None else [self.rows]
        return Output(Operand(self.array, indices), as_node(self.values, self.array.dtype), None, _mask(self.where))


class Total(NamedTuple):
    """`combine.at(array, groups, values)`, with groups for each leading axis, in the cells `where` holds."""

    combine: np.ufunc
    array: Array
    groups: Index
    values: Any
    where: Array | None = None

    def output(self) -> Output:
        values = as_node(self.values, self.array.dtype)
        return Output(Operand(self.array, self.groups), values, self.combine, _mask(self.where))


def _mask(where: Array | None) -> Node | None:
    return None if where is None else as_node(where, np.dtype(bool))


def store(wanted: Iterable[Assignment | Total], shape: tuple[int, ...]) -> None:
    """In one loop of this shape, to which all the values broadcast."""
    run([each.output() for each in wanted], shape)
