"""Running Dask graphs, on local threads or on a cluster, so that no task outlives a failure or Ctrl-C.

Nothing here changes `dask.config` or registers a global callback, so several threads may compute at once.
"""

import contextvars
import sys
import time
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

import dask
import dask.array as da
import dask.local
import dask.threaded
import numpy as np
import xarray as xr
from dask.array.core import slices_from_chunks
from dask.callbacks import Callback
from dask.highlevelgraph import HighLevelGraph
from dask.optimization import cull
from dask.system import CPU_COUNT

from pargrid.core.arrays import Array
from pargrid.core.progress import Progress


def load_values(variable: xr.Variable) -> Array:
    """Read a coordinate or a small sample in this thread: never on a cluster, nor with a progress bar.

    `Dataset.chunk` makes bounds and 2-D coordinates lazy too, yet they decide what the graph is.
    """
    if variable.chunks is None:
        return np.asarray(variable.values)
    array = variable.data.rechunk(-1)
    key = (array.name, *[0] * array.ndim)
    return np.asarray(dask.local.get_sync(da.optimize(array.dask, [key]), key, callbacks=()))


_POLL_SECONDS, _LONGEST_TASK_SECONDS = 0.2, 60


def active_client() -> Any:
    """The dask.distributed client that computations would go to, if there is one."""
    if not sys.modules.get("distributed"):
        return None
    client = getattr(dask.base.get_scheduler(), "__self__", None)  # A client's scheduler is its `get` method.
    return client if isinstance(client, sys.modules["distributed"].Client) else None


class _ContextPool(ThreadPoolExecutor):
    """Runs each task with the caller's context variables, which say where its warnings and counts should go."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        return super().submit(contextvars.copy_context().run, function, *arguments, **keywords)


@contextmanager
def computing(label: str) -> Iterator[Callable[..., Any] | None]:
    """A value for the `scheduler` argument of `compute`, or None if a cluster is active.

    The scheduler shows its progress under `label`. Leaving the block waits for every task that has started.
    """
    if active_client():
        yield None
        return

    bar = Progress(label, 0)

    def count_tasks(graph: Any, state: dict[str, Any]) -> None:
        bar.total += len(state["ready"]) + len(state["waiting"])

    # Dask takes each callback as the tuple (start, start_state, pretask, posttask, finish).
    callbacks = [*Callback.active, (None, count_tasks, None, lambda *_: bar.advance(), None)]
    pool = _ContextPool(dask.config.get("num_workers", None) or CPU_COUNT)
    # If no scheduler is set, `get_scheduler` imports dask.distributed to look for one, which takes 0.2 s.
    serial = dask.config.get("scheduler", None) and dask.base.get_scheduler() is dask.local.get_sync
    get = dask.local.get_sync if serial else partial(dask.threaded.get, pool=pool)
    try:
        with bar:
            yield partial(get, callbacks=callbacks)
    finally:
        pool.shutdown(cancel_futures=True)


def store(arrays: Mapping[Hashable, Array | da.Array], targets: Mapping[Hashable, Any]) -> None:
    """Put every array in its target, in one pass. The targets stay in this process, and are safe on threads."""
    lazy = {name: array for name, array in arrays.items() if isinstance(array, da.Array)}
    for name in arrays.keys() - lazy.keys():
        targets[name][tuple(slice(0, size) for size in arrays[name].shape)] = arrays[name]
    if client := active_client():
        for name, where, block in _stream_from_cluster(client, lazy):
            targets[name][where] = block
    elif lazy:
        with computing("Writing") as scheduler:
            da.store(list(lazy.values()), [targets[name] for name in lazy], lock=False, scheduler=scheduler)


def _stores_running(dask_worker: Any) -> int:
    return sum("store" in str(task.key) for task in dask_worker.state.executing)


def store_on_cluster(client: Any, stores: Any) -> None:
    """Run a delayed write on the workers."""
    future = client.compute(stores)
    try:
        with Progress("Writing", 0) as bar:
            while not future.done():
                time.sleep(_POLL_SECONDS)
                bar.reach(*client.run_on_scheduler(_tasks_done_and_all))
        future.result()
    except BaseException:
        client.cancel(future)
        deadline = time.monotonic() + _LONGEST_TASK_SECONDS  # A running task would write the folder anew.
        while time.monotonic() < deadline and any(client.run(_stores_running, on_error="ignore").values()):
            time.sleep(_POLL_SECONDS)
        raise


def _tasks_done_and_all(dask_scheduler: Any) -> tuple[int, int]:
    groups = [group.states for group in dask_scheduler.task_groups.values()]
    done = sum(states["memory"] + states["released"] + states["forgotten"] for states in groups)
    return done, sum(sum(states.values()) for states in groups)


def _stream_from_cluster(
    client: Any, arrays: Mapping[Hashable, da.Array]
) -> Iterator[tuple[Hashable, tuple[slice, ...], Array]]:
    """Every chunk of every array, with only a few in memory at once.

    Arrays that are chunked alike go chunk by chunk together, so that the work they share is done once.
    """
    groups: dict[Any, dict[Hashable, da.Array]] = {}
    for name, array in arrays.items():
        groups.setdefault(array.chunks, {})[name] = array
    ahead = 2 * max(1, sum(client.nthreads().values()))
    with Progress("Writing", sum(int(np.prod([len(c) for c in chunks])) for chunks in groups)) as bar:
        for chunks, group in groups.items():
            # As one graph: optimized apart, each array would take its own copy of the shared work.
            together = HighLevelGraph.merge(*(array.dask for array in group.values()))
            graph = dict(da.optimize(together, [array.__dask_keys__() for array in group.values()]))
            wheres = slices_from_chunks(chunks)
            started: deque[tuple[tuple[slice, ...], Any]] = deque()
            for number, index in enumerate(np.ndindex(*map(len, chunks)), 1):
                keys = [(array.name, *index) for array in group.values()]
                started.append((wheres[number - 1], client.get(cull(graph, keys)[0], keys, sync=False)))
                while len(started) > (ahead if number < len(wheres) else 0):
                    where, futures = started.popleft()
                    while not all(future.done() for future in futures):  # Ctrl-C inside `gather` is noisy.
                        time.sleep(0.005)
                    yield from zip(group, [where] * len(group), client.gather(futures), strict=True)
                    bar.advance()
