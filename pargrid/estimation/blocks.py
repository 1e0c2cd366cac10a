"""The thin layer that applies array mathematics to labelled, chunked arrays."""

import math
import operator
from collections.abc import Hashable, Mapping
from dataclasses import replace
from itertools import accumulate
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.array.overlap import ensure_minimum_chunksize
from dask.base import tokenize

from pargrid.checks.watching import listen
from pargrid.datamodel.axis import TimeAxis
from pargrid.datamodel.plausibility import subject_of, wants_check
from pargrid.estimation.chunk_task import ChunkTask, Formulas, Watch


def map_conditions(
    formulas: Formulas,
    ds: xr.Dataset,
    fields: Mapping[str, xr.Variable],
    outputs: Mapping[str, Any],
    *,
    halo: int | None = None,
    check: bool = False,
) -> dict[str, xr.Variable]:
    """Call `formulas(conditions)` on every block of `ds`: lazily if a field is, with its chunks.

    `outputs` gives each result's dtype, or None for the fields' precision. With `halo`, a block holds that
    many extra steps on either side. With `check`, the field "ghi" is checked against the sun on the way,
    unless `ds` was opened unchecked.
    """
    axis = TimeAxis.of(ds)
    lat, lon = (ds.variables[name].to_base_variable().astype(float) for name in ("lat", "lon"))
    sizes = {dim: size for variable in (*fields.values(), lat, lon) for dim, size in variable.sizes.items()}
    sizes = sizes if axis.dim in sizes else {axis.dim: len(axis.bounds), **sizes}
    places = list(dict.fromkeys(lat.dims + lon.dims))
    order = [axis.dim, *(dim for dim in sizes if dim != axis.dim and dim not in places), *places]

    dtype = np.result_type(*(field.dtype for field in list(fields.values())[:1]), np.float32)
    dtypes = {name: np.dtype(kind or dtype) for name, kind in outputs.items()}
    task = ChunkTask(formulas, tuple(fields), dtypes, axis.scale, dtype, halo is None)
    clock = [xr.Variable(axis.dim, seconds) for seconds in (axis.start, axis.end)]
    arguments = [variable.set_dims(order).data for variable in (*clock, lat, lon, *fields.values())]

    chunks: dict[Hashable, tuple[int, ...]] = {}
    for field in fields.values():
        chunks = {**field.chunksizes, **chunks}
    cuts = [chunks.get(dim, (sizes[dim],)) for dim in order]
    if check and "ghi" in fields and wants_check(ds) and all(sizes.values()):
        subject = subject_of(ds, axis, arguments[2][0], arguments[3][0], [sizes[dim] for dim in order[1:]])
        corners = tuple(tuple(accumulate(lengths, initial=0)) for lengths in cuts[1:])
        filled = math.prod(len(lengths) - lengths.count(0) for lengths in cuts)
        task = replace(task, watch=Watch(subject, listen(), corners, filled))
    lazy = chunks and all(sizes.values())
    results = _lazily(task, arguments, cuts, halo or 0) if lazy else task(*arguments, block_id=(0,) * len(order))
    return {name: xr.Variable(order, result).transpose(*sizes) for name, result in results.items()}


def _lazily(task: ChunkTask, arguments: list[Any], chunks: list[tuple[int, ...]], halo: int) -> dict[str, Any]:
    halo = min(halo, sum(chunks[0])) if len(chunks[0]) > 1 else 0
    working = [ensure_minimum_chunksize(halo, chunks[0]) if halo else chunks[0], *chunks[1:]]
    index = tuple(range(len(chunks)))
    depth = dict.fromkeys(index, 0) | {0: halo}

    arrays = []
    for array in arguments:
        own = tuple(chunk if size > 1 else (1,) for chunk, size in zip(working, array.shape, strict=True))
        array = array.rechunk(own) if isinstance(array, da.Array) else da.from_array(array, own)
        arrays.append(da.overlap.overlap(array, depth, "none") if halo and array.shape[0] > 1 else array)
    empty = (0,) * len(index)
    token = tokenize(replace(task, watch=None), task.watch and task.watch.address, [array.name for array in arrays])
    if task.watch:  # Tasks of one name must be alike.
        task = replace(task, watch=replace(task.watch, subject=replace(task.watch.subject, key=token)))
    lengths = [max((array.chunks[axis] for array in arrays), key=sum) for axis in index]
    together = da.map_blocks(task, *arrays, name=f"pargrid-{token}", chunks=lengths, meta=np.empty(empty, object))

    results = {}
    for output, dtype in task.outputs.items():
        result = da.blockwise(operator.getitem, index, together, index, output, None, meta=np.empty(empty, dtype))
        results[output] = da.overlap.trim_internal(result, depth, "none").rechunk(tuple(chunks)) if halo else result
    return results
