"""NetCDF, classic or HDF5."""

from pargrid.readers.gridded import NETCDF_SIGNATURES, open_gridded
from pargrid.readers.layouts import in_plain_layout
from pargrid.readers.parsed import BINARY, Facts, File, Format, Parsed


def _read(file: File) -> list[Parsed]:
    return [in_plain_layout(Parsed(open_gridded(file.path), Facts("NetCDF")))]


FORMAT = Format(BINARY, lambda file: file.head.startswith(NETCDF_SIGNATURES), _read)
