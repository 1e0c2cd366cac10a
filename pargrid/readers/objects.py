"""Data that is already in memory."""

from typing import Any

import xarray as xr

from pargrid.core.errors import InputError
from pargrid.core.keywords import Told
from pargrid.readers.layouts import in_plain_layout
from pargrid.readers.parsed import Parsed


def parse_object(data: Any, told: Told) -> Parsed:
    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name=data.name or "ghi")
    if not isinstance(data, xr.Dataset):
        raise InputError(
            f"Expected an xarray Dataset or DataArray, not {type(data).__name__}. For a file, use open_dataset."
        )
    return in_plain_layout(Parsed(data))
