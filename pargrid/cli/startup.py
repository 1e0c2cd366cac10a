"""A shorter start for a command that has its process to itself.

Dask and xarray import every optional library that is installed, in case their arrays come from it. A command's never
do, and those imports would take a third of a short run. To Python, a module that is None is not installed.
"""

import importlib
import sys
from argparse import Namespace

_OTHER_KINDS_OF_ARRAY = ("cubed", "cupy", "pint", "sparse")
_UNUSED_BY_DASK = ("jinja2", "scipy")  # For notebooks, sparse arrays and Fourier transforms. Others do need them.


def _hide(*names: str) -> list[str]:
    hidden = [name for name in names if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    return hidden


def skip_unused_imports(arguments: Namespace) -> None:
    if not hasattr(arguments, "inputs"):
        return
    on_a_cluster = any(getattr(arguments, flag, None) is not None for flag in ("scheduler", "workers"))
    _hide(*_OTHER_KINDS_OF_ARRAY, *([] if on_a_cluster else ["distributed"]))
    for_now = _hide(*_UNUSED_BY_DASK)
    importlib.import_module("dask.array")
    for name in for_now:
        del sys.modules[name]
