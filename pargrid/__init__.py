"""Photosynthetically active and diffuse radiation from gridded sunlight.

The names in `__all__` are the public interface. Everything else may change between releases.
"""

import importlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pargrid.errors import InputError, PargridWarning
from pargrid.version import __version__

if TYPE_CHECKING:
    from pargrid import plot, textbook
    from pargrid.calibration.comparison import compare
    from pargrid.calibration.fitting import fit
    from pargrid.calibration.result import Fit
    from pargrid.calibration.scores import score
    from pargrid.datamodel.standardize import standardize
    from pargrid.demo import demo_dataset
    from pargrid.download.service import fetch
    from pargrid.estimation import estimate
    from pargrid.geometry import day_length, extraterrestrial, solar_position
    from pargrid.hourly import to_hourly
    from pargrid.io.opening import open_dataset
    from pargrid.io.writing import write
    from pargrid.models.catalog import DIFFUSE_MODELS, PAR_MODELS
    from pargrid.models.record import Model
    from pargrid.summaries.periods import climatology
    from pargrid.summaries.zones import zonal_mean

__all__ = [
    "DIFFUSE_MODELS",
    "PAR_MODELS",
    "Fit",
    "InputError",
    "Model",
    "PargridWarning",
    "__version__",
    "climatology",
    "compare",
    "day_length",
    "demo_dataset",
    "estimate",
    "extraterrestrial",
    "fetch",
    "fit",
    "open_dataset",
    "plot",
    "score",
    "solar_position",
    "standardize",
    "textbook",
    "to_hourly",
    "write",
    "zonal_mean",
]

# Imported on first use, so that nobody waits for Matplotlib or Numba without needing them.
_HOMES = {
    "calibration.comparison": ["compare"],
    "calibration.fitting": ["fit"],
    "calibration.result": ["Fit"],
    "calibration.scores": ["score"],
    "datamodel.standardize": ["standardize"],
    "demo": ["demo_dataset"],
    "download.service": ["fetch"],
    "estimation": ["estimate"],
    "geometry": ["day_length", "extraterrestrial", "solar_position"],
    "hourly": ["to_hourly"],
    "io.opening": ["open_dataset"],
    "io.writing": ["write"],
    "models.catalog": ["DIFFUSE_MODELS", "PAR_MODELS"],
    "models.record": ["Model"],
    "summaries.periods": ["climatology"],
    "summaries.zones": ["zonal_mean"],
}


def __getattr__(name: str) -> Any:
    if name in ("plot", "textbook"):
        return importlib.import_module(f"pargrid.{name}")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"pargrid.{module}"), name)
    raise AttributeError(f"module 'pargrid' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


# The accessor needs xarray, which takes a second to import: too long for `pargrid --help`.
_PROGRAM = Path(sys.argv[0]).stem if sys.argv else ""
if _PROGRAM != "pargrid" and not (_PROGRAM == "-m" and sys.orig_argv[-len(sys.argv)] == "pargrid"):
    importlib.import_module("pargrid.accessor")
