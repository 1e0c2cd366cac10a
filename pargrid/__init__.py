"""Photosynthetically active and diffuse radiation from gridded sunlight.

The names in `__all__` are the public interface. Everything else may change between releases.
"""

import importlib

import lazy_loader
import wrapt

# Each name in `__init__.pyi` is imported on first use, so that nobody waits for a library that they do not need.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

# `ds.pargrid` is added as soon as xarray is imported, before or after pargrid. Importing xarray here would make
# `pargrid --help` several times slower.
wrapt.register_post_import_hook(lambda xarray: importlib.import_module("pargrid.accessor"), "xarray")
