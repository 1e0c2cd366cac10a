"""Computing a dataset's chunks and handing them over one at a time, with few in memory at once."""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import dask
import dask.array as da
import dask.local
import numpy as np
from dask.array.core import slices_from_chunks
from dask.optimization import cull

from pargrid.arrays import Array

Block = tuple[tuple[slice, ...], dict[str, Array]]


def active_client() -> Any:
    """The dask.distributed client that computations would go to, if there is one."""
    if "distributed" not in sys.modules:
        return None
    client = getattr(dask.base.get_scheduler(), "__self__", None)
    return client if isinstance(client, sys.modules["distributed"].Client) else None


@contextmanager
def _runner() -> Iterator[tuple[Callable[[Any, list[Any]], Callable[[], Any]], int]]:
    """A function that starts a graph and returns a way to wait for it; and how many to keep going."""
    if client := active_client():
        started: deque[Any] = deque()

        def on_cluster(graph: Any, keys: list[Any]) -> Callable[[], Any]:
            started.append(client.get(graph, keys, sync=False))
            return lambda: client.gather(started.popleft())

        try:
            yield on_cluster, 2 * max(1, sum(client.nthreads().values()))
        finally:
            started.clear()
        return
    serial = dask.base.get_scheduler() is dask.local.get_sync
    threads = 1 if serial else dask.config.get("num_workers", None) or min(os.cpu_count() or 1, 4)
    pool = ThreadPoolExecutor(threads)

    def in_thread(graph: Any, keys: list[Any]) -> Callable[[], Any]:
        future: Future[Any] = pool.submit(dask.local.get_sync, graph, keys, callbacks=())
        return future.result

    try:
        yield in_thread, threads
    finally:
        pool.shutdown(cancel_futures=True)


def stream_blocks(arrays: Mapping[str, da.Array]) -> Iterator[Block]:
    """The chunks of arrays that are chunked alike, in order. Work shared between the arrays is done once."""
    first = next(iter(arrays.values()))
    optimized = dask.optimize(*arrays.values())
    graph = dict(optimized[0].dask)
    for array in optimized[1:]:
        graph.update(array.dask)
    waiting: deque[tuple[tuple[slice, ...], Callable[[], Any]]] = deque()

    def oldest() -> Block:
        where, wait = waiting.popleft()
        return where, dict(zip(arrays, wait(), strict=True))

    with _runner() as (start, ahead):
        for index, where in zip(np.ndindex(*first.numblocks), slices_from_chunks(first.chunks), strict=True):
            keys = [(array.name, *index) for array in optimized]
            waiting.append((where, start(cull(graph, keys)[0], keys)))
            if len(waiting) > ahead:
                yield oldest()
        while waiting:
            yield oldest()
