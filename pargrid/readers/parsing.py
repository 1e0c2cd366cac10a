"""Telling a file's format from its content, and reading it as it stands."""

from pathlib import Path

import xarray as xr

from pargrid.core.errors import InputError
from pargrid.core.keywords import Reading
from pargrid.core.text import read_text
from pargrid.readers.gridded import NETCDF_SIGNATURES, is_zarr, open_gridded
from pargrid.readers.tables import layout
from pargrid.readers.tables.interpret import table_to_dataset
from pargrid.readers.tables.power_json import read_power_json
from pargrid.readers.tables.preamble import as_one_table
from pargrid.readers.tables.workbook import read_workbook


def read_raw(path: Path, reading: Reading) -> xr.Dataset:
    if path.is_dir():
        if not is_zarr(path):
            raise InputError("It is a folder, but no Zarr store. Give the files inside, such as folder/*.nc.")
        reading.note("format: Zarr")
        return open_gridded(path)
    with path.open("rb") as stream:
        signature = stream.read(4)
    if signature.startswith(NETCDF_SIGNATURES):
        reading.note("format: NetCDF")
        return open_gridded(path)
    if signature == b"PK\x03\x04":
        reading.note("format: xlsx")
        return table_to_dataset(read_workbook(path, reading.sheet), reading)
    text = read_text(path)
    if text.lstrip()[0] == "{":
        reading.note("format: NASA POWER JSON")
        return read_power_json(text)
    reading.note("format: a text table")
    return table_to_dataset(layout.from_text(as_one_table(text)), reading)
