"""A shorter start for a command that has its process to itself. Each of the two savings is a fifth of a short run."""

import gc
import importlib
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

_OTHER_KINDS_OF_ARRAY = ("cubed", "cupy", "pint", "pyarrow", "sparse")
_UNUSED_BY_DASK = ("jinja2", "scipy")  # It wants them for notebooks, sparse arrays and Fourier transforms.


@contextmanager
def short_lived(arguments: Namespace) -> Iterator[None]:
    gc.set_threshold(100_000)  # Imports make a million objects that live to the end, and none is garbage.
    _skip_unused_imports(arguments)
    try:
        yield
    finally:
        gc.freeze()


def _skip_unused_imports(arguments: Namespace) -> None:
    """Dask, pandas and xarray import each optional library that is installed, in case their input comes from it."""
    on_a_cluster = any(getattr(arguments, flag, None) is not None for flag in ("scheduler", "workers"))
    _hide(*_OTHER_KINDS_OF_ARRAY, *([] if on_a_cluster else ["distributed"]))
    for_now = _hide(*_UNUSED_BY_DASK)
    importlib.import_module("dask.array")
    for name in for_now:  # Other libraries do need them.
        del sys.modules[name]


def _hide(*names: str) -> list[str]:
    """To Python, a module that is None is not installed."""
    hidden = [name for name in names if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    return hidden
