"""Shapefiles, GeoPackage and KML, bare or in a zip or folder, through pyogrio."""

import zipfile
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from pargrid.core import limits
from pargrid.core.arrays import Array
from pargrid.core.errors import InputError, import_extra

# GDAL goes by content, and has formats that point to other files and to servers. Only these reach it.
_SIGNATURES = {".shp": b"\0\0\x27\x0a", ".gpkg": b"SQLite format 3", ".kml": b"<kml"}
GIS_SUFFIXES = tuple(_SIGNATURES)
_ARCHIVES, _GEOJSON, _SIDECARS = (".zip", ".kmz"), (".geojson", ".json"), (".shx", ".dbf", ".prj", ".cpg")
LAYER_SUFFIXES = (*GIS_SUFFIXES, *_ARCHIVES, *_GEOJSON)


class Stored(NamedTuple):
    """A layer in its own coordinates."""

    shapes: Array
    table: pd.DataFrame
    crs: str | None


def files_in(path: Path, scratch: Path) -> list[Path]:
    """The files that hold layers: `path` itself, or those in a folder, or those of a zip, unpacked in `scratch`."""
    if path.is_file():
        if path.suffix.lower() not in _ARCHIVES:
            return [path.with_suffix(".shp") if path.suffix in _SIDECARS else path]
        _unpack(path, scratch)
        path = scratch
    files = sorted(file for file in path.rglob("*") if not file.name.startswith("."))  # macOS adds "._" twins.
    for suffixes in ((*GIS_SUFFIXES, ".geojson"), _GEOJSON):  # Beside a layer, a .json file is its metadata.
        if layers := [file for file in files if file.suffix.lower() in suffixes and file.is_file()]:
            return layers
    raise InputError("It holds no shapefile, GeoPackage, KML or GeoJSON. Give one of those.")


def _unpack(path: Path, folder: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            useful = (*GIS_SUFFIXES, *_GEOJSON, *_SIDECARS)
            members = [member for member in archive.infolist() if member.filename.lower().endswith(useful)]
            if sum(member.file_size for member in members) > limits.MOST_BYTES:  # No more than that is ever read.
                raise InputError(
                    f"It unpacks to more than the limit of {limits.MOST_BYTES >> 20} MiB. Unpack it, and give the "
                    "one layer that you need."
                )
            archive.extractall(folder, members)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"The zip cannot be unpacked ({error}). Download it again, or unpack it first.") from error


def read_stored(path: Path, layer: str | None) -> list[tuple[str, Stored]]:
    """Each layer of a file with its name, or only the one called `layer`."""
    pyogrio = import_extra("pyogrio", "boundaries", "Reading shapefiles, GeoPackage and KML")
    suffix, path = path.suffix.lower(), path.resolve()
    with path.open("rb") as stream:
        head = stream.read(4096)
    if _SIGNATURES[suffix] not in head or b"<OGRVRT" in head:
        raise InputError(f"It is not a {suffix} file, whatever its name. Save or download it again.")
    if suffix == ".shp" and not any(path.with_suffix(index).exists() for index in (".shx", ".SHX")):
        raise InputError("Its .shx file is missing. Keep a shapefile's .shp, .shx, .dbf and .prj together.")
    found = []
    try:
        for name, kind in pyogrio.list_layers(path):
            if kind is not None and layer in (None, name):
                about, _, shapes, columns = pyogrio.raw.read(path, layer=name, force_2d=True)
                table = pd.DataFrame(dict(zip(about["fields"], columns, strict=True)), range(len(shapes)))
                found.append((name, Stored(shapely.from_wkb(shapes, on_invalid="fix"), table, about["crs"])))
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise InputError(f"It is damaged ({error}). Save or download it again.") from error
    if suffix == ".kml" and len(found) > 1:  # Its layers are only the folders that its places were sorted into.
        shapes = np.concatenate([stored.shapes for _, stored in found])
        table = pd.concat([stored.table.assign(folder=name) for name, stored in found])
        return [(path.stem, Stored(shapes, table, found[0][1].crs))]
    return found
