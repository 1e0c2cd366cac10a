"""Records that are found rather than listed, so that adding one touches one file."""

import importlib
import pkgutil
from typing import Any


def records_in(package: str, name: str) -> list[Any]:
    """The object called `name` from each module of the package that has one, in the modules' order."""
    found = pkgutil.iter_modules(importlib.import_module(package).__path__)
    modules = (importlib.import_module(f"{package}.{module.name}") for module in found)
    return [getattr(module, name) for module in modules if hasattr(module, name)]
