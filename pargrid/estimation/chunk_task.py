"""The work on one chunk: plain arrays in, plain arrays out, a block at a time."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from pargrid.checks.counting import Counter
from pargrid.checks.subject import Subject
from pargrid.checks.watching import Report, report
from pargrid.core.arrays import Array, keep_freed_memory, window
from pargrid.core.missing import BRIGHTEST, may_hold_codes, without_codes
from pargrid.fusing.deferred import defer, rarely
from pargrid.fusing.storing import Assignment, store
from pargrid.models.conditions import Conditions
from pargrid.solar.interval_mean import surely_dark
from pargrid.solar.places import Places
from pargrid.solar.steps import Steps

# Large enough to hide the time that Python takes to record the formulas; small enough to bound what cannot be fused.
BLOCK_CELLS = 16_000_000
_FEW_CELLS = 500_000  # In a smaller block, working the night apart costs more than it saves.

Formulas = Callable[[Conditions], Mapping[str, Array]]


@dataclass(frozen=True)
class Watch:
    """What a task needs to tally its chunk, and to say which chunk that was."""

    subject: Subject
    address: str
    corners: tuple[tuple[int, ...], ...]  # where each chunk starts, along each dimension but time
    chunks: int

    def counter(self, chunk: tuple[int, ...], steps: Steps, shape: tuple[int, ...]) -> Counter:
        corner = [starts[number] for starts, number in zip(self.corners, chunk[1:], strict=True)]
        return Counter(self.subject, steps, corner, shape[1:])


@dataclass(frozen=True)
class ChunkTask:
    formulas: Formulas
    inputs: tuple[str, ...]
    outputs: Mapping[str, np.dtype]
    scale: str
    dtype: np.dtype
    split: bool
    watch: Watch | None = None

    def __call__(
        self, start: Array, end: Array, lat: Array, lon: Array, *arrays: Array, block_id: tuple[int, ...]
    ) -> dict[str, Array]:
        shape = np.broadcast_shapes(start.shape, lat.shape, lon.shape, *(array.shape for array in arrays))
        results = {name: np.empty(shape, dtype) for name, dtype in self.outputs.items()}
        if 0 in shape:
            return results
        keep_freed_memory()
        steps = Steps.between(start.ravel(), end.ravel())
        counter = self.watch.counter(block_id, steps, shape) if self.watch else None
        with np.errstate(all="ignore"):  # Night and missing data are NaN by design.
            for band in self._bands(shape):
                places = Places(window(lat[0], band), window(lon[0], band))
                for run, rows, dark in self._blocks(steps, places, shape):
                    where = (run, *band)
                    fields = {
                        name: self._field(name, window(array, where), rows)
                        for name, array in zip(self.inputs, arrays, strict=True)
                    }
                    rooms = {name: result[where] for name, result in results.items()}
                    size = (len(rows), *next(iter(rooms.values())).shape[1:])
                    block = Conditions(steps[run][rows], places, fields, size, self.dtype, self.scale, dark)
                    wanted = [Assignment(rooms[name], values, rows) for name, values in self.formulas(block).items()]
                    if counter:
                        counter.count(block, run.start + rows, band, alongside=wanted)
                    else:
                        store(wanted, size)
        if self.watch and counter:
            report(self.watch.address, Report(self.watch.subject, block_id, self.watch.chunks, counter.finished()))
        return results

    def _bands(self, shape: tuple[int, ...]) -> list[tuple[slice, ...]]:
        """The whole grid or, if one step is larger than a block, bands of its rows."""
        cells = math.prod(shape[1:])
        if not self.split or cells <= BLOCK_CELLS:
            return [()]
        rows = max(1, shape[1] * BLOCK_CELLS // cells)
        return [(slice(y, y + rows),) for y in range(0, shape[1], rows)]

    def _blocks(self, steps: Steps, places: Places, shape: tuple[int, ...]) -> Iterator[tuple[slice, Array, bool]]:
        """A run of steps, those of them that make a block, and whether the sun is down throughout these."""
        if not self.split:
            yield slice(0, None), np.arange(len(steps)), False
            return
        cells = math.prod(shape[1:])
        runs = math.ceil(len(steps) / min(max(1, BLOCK_CELLS // cells), places.steps_at_once))
        length = math.ceil(len(steps) / runs)
        dark = surely_dark(steps, places) if length * cells >= _FEW_CELLS else np.zeros(len(steps), bool)
        for run in (slice(first, first + length) for first in range(0, len(steps), length)):
            for night in (False, True):
                if len(rows := np.flatnonzero(dark[run] == night)):
                    yield run, rows, night

    def _field(self, name: str, array: Array, rows: Array) -> Array:
        values = defer(array, rows if len(array) > 1 else None)
        if name != "ghi":
            return values
        most = BRIGHTEST[self.scale]  # GHI may come untidied, with codes such as 9999 for missing values.
        return rarely(may_hold_codes(values, values, most), without_codes(values, most), values)
