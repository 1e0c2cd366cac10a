"""The work on one chunk: plain arrays in, plain arrays out, a block at a time."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from pargrid.checks.counting import Counter
from pargrid.checks.subject import Subject
from pargrid.checks.watching import Report, report
from pargrid.core.arrays import Array, window
from pargrid.fusing.deferred import defer
from pargrid.fusing.storing import Assignment, store
from pargrid.models.conditions import Conditions
from pargrid.solar.interval_mean import surely_dark
from pargrid.solar.places import Places
from pargrid.solar.steps import Steps

# Large enough to hide the time that Python takes to record the formulas; small enough to bound what cannot be fused.
BLOCK_CELLS = 32_000_000
_FEW_CELLS = 500_000  # In a smaller chunk, working the night apart costs more than it saves.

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
        results = {name: np.zeros(shape, dtype) for name, dtype in self.outputs.items()}
        if 0 in shape:
            return results
        steps = Steps.between(start.ravel(), end.ravel())
        counter = self.watch.counter(block_id, steps, shape) if self.watch else None
        with np.errstate(all="ignore"):  # Night and missing data are NaN by design.
            for band in self._bands(shape):
                places, where = Places(window(lat[0], band), window(lon[0], band)), (slice(None), *band)
                fields = {name: window(array, where) for name, array in zip(self.inputs, arrays, strict=True)}
                rooms = {name: result[where] for name, result in results.items()}
                for rows, block in self._blocks(steps, places, fields, next(iter(rooms.values())).shape[1:]):
                    wanted = [
                        # Most of a night is 0 already, and is quicker left alone.
                        Assignment(rooms[name], values, rows, where=values != 0 if block.dark else None)
                        for name, values in self.formulas(block).items()
                    ]
                    if counter:
                        counter.count(block, rows, band, alongside=wanted)
                    else:
                        store(wanted, block.shape)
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

    def _blocks(
        self, steps: Steps, places: Places, fields: Mapping[str, Array], grid: tuple[int, ...]
    ) -> Iterator[tuple[Array, Conditions]]:
        """Each with the numbers of its steps."""
        for rows, dark in self._runs(steps, places, math.prod(grid)):
            own = {name: defer(array, rows if len(array) > 1 else None) for name, array in fields.items()}
            yield rows, Conditions(steps[rows], places, own, (len(rows), *grid), self.dtype, self.scale, dark)

    def _runs(self, steps: Steps, places: Places, cells: int) -> Iterator[tuple[Array, bool]]:
        """The steps that make each block, and whether the sun is down throughout them."""
        every = np.arange(len(steps))
        if not self.split:
            yield every, False
            return
        longest = min(max(1, BLOCK_CELLS // cells), places.steps_at_once)
        dark = surely_dark(steps, places) if len(steps) * cells >= _FEW_CELLS else np.zeros(len(steps), bool)
        for night in (False, True):
            if len(rows := every[dark == night]):
                yield from ((run, night) for run in np.array_split(rows, math.ceil(len(rows) / longest)))
