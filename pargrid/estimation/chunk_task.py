"""The work on one chunk: plain arrays in, plain arrays out, a block at a time."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pargrid.checks.counting import Counter
from pargrid.checks.subject import Subject
from pargrid.checks.watching import Report, report
from pargrid.core.arrays import Array, keep_freed_memory, window
from pargrid.core.missing import BRIGHTEST, without_codes
from pargrid.models.conditions import Conditions
from pargrid.solar.interval_mean import Places, surely_dark
from pargrid.solar.steps import Steps

# Large enough to hide Python's overhead; small enough that the temporaries stay in the CPU's cache.
BLOCK_CELLS = 400_000
_FEW_CELLS = 2_000  # With fewer places than this, skipping the night costs more than it saves.

Fill = Callable[[Conditions, dict[str, Array]], None]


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
    fill: Fill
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
                if counter:
                    counter.begin(band, places.lon)
                for run, dark in self._runs(steps, places, math.prod(shape[1:])):
                    where = (run, *band)
                    fields = {name: window(array, where) for name, array in zip(self.inputs, arrays, strict=True)}
                    rooms = {name: result[where] for name, result in results.items()}
                    size = next(iter(rooms.values())).shape
                    block = Conditions(steps[run], places, fields, size, self.dtype, self.scale, dark)
                    if "ghi" in fields:
                        block = _without_codes(block)
                    if counter:
                        counter.count(run, block)
                    self.fill(block, rooms)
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

    def _runs(self, steps: Steps, places: Places, cells: int) -> Iterator[tuple[slice, bool]]:
        """Runs of steps that make a block each, and whether the sun is down throughout."""
        if not self.split:
            yield slice(None), False
            return
        dark = surely_dark(steps, places) if cells >= _FEW_CELLS else np.zeros(len(steps), bool)
        length = max(1, BLOCK_CELLS // cells)
        for first, last in pairwise([0, *(np.flatnonzero(np.diff(dark)) + 1).tolist(), len(steps)]):
            for step in range(first, last, length):
                yield slice(step, min(step + length, last)), bool(dark[first])


def _without_codes(block: Conditions) -> Conditions:
    """GHI may come untidied, with codes such as 9999 for missing values."""
    if not block.any_impossible_ghi:
        return block
    ghi = without_codes(block.fields["ghi"], BRIGHTEST[block.scale])
    return (
        block
        if np.array_equal(ghi, block.fields["ghi"], equal_nan=True)
        else replace(block, fields={**block.fields, "ghi": ghi})
    )
