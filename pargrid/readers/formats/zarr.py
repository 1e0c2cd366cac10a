"""Zarr stores."""

from pargrid.core.errors import InputError
from pargrid.readers.gridded import is_zarr, open_gridded
from pargrid.readers.layouts import in_plain_layout
from pargrid.readers.parsed import BINARY, Facts, File, Format, Parsed


def _read(file: File) -> list[Parsed]:
    if not is_zarr(file.path):
        raise InputError("It is a folder, but no Zarr store. Give the files inside, such as folder/*.nc.")
    return [in_plain_layout(Parsed(open_gridded(file.path), Facts("Zarr")))]


FORMAT = Format(BINARY, lambda file: file.path.is_dir(), _read)
