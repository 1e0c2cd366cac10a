"""Named polygons: Nigeria's states, or the user's own."""

import functools
import json
import os
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry import shape
from shapely.geometry.polygon import orient

from pargrid.core.arrays import Array
from pargrid.core.errors import InputError, did_you_mean
from pargrid.core.text import read_text
from pargrid.regions.box import Box

BOUNDARY_CREDIT = "Boundaries: Natural Earth (public domain); not official."
_NAME_KEYS = ("name", "shapename", "admin1name", "adm1_en", "name_1", "state", "region", "id")

Regions = dict[str, Any]  # name -> Shapely polygon or multipolygon, in degrees
RegionsLike = str | os.PathLike[str] | Mapping[str, Any] | Any


@functools.cache
def states() -> Regions:
    return _from_geojson(json.loads((resources.files("pargrid") / "data/nigeria_states.json").read_text()))


def union_of(regions: Regions) -> Any:
    return shapely.union_all(list(regions.values()))


def box_around(regions: Regions) -> Box:
    return Box(*shapely.total_bounds(list(regions.values())).tolist())


def is_built_in(regions: Regions) -> bool:
    return all(outline is states().get(name, _country()) for name, outline in regions.items())


@functools.cache
def _country() -> Any:
    return union_of(states())


def rings(outline: Any) -> list[Array]:
    """(point, 2) for each ring, with holes wound the other way."""
    polygons = (orient(polygon) for polygon in shapely.get_parts(outline))
    return [np.array(ring.coords) for polygon in polygons for ring in (polygon.exterior, *polygon.interiors)]


def load_regions(regions: RegionsLike) -> Regions:
    """From "states", "country", a state's name, GeoJSON (a file or an object), or a mapping of geometries."""
    if isinstance(regions, str):
        by_lower_case = {name.lower(): name for name in states()} | {"fct": "Federal Capital Territory"}
        if regions.lower() == "states":
            return states()
        if regions.lower() in ("country", "nigeria"):
            return {"Nigeria": _country()}
        if name := by_lower_case.get(regions.lower()):
            return {name: states()[name]}
    try:
        if isinstance(regions, str | os.PathLike):
            if not Path(regions).is_file():
                hint = did_you_mean(str(regions), ["nigeria", *map(str.lower, states())])
                raise InputError(
                    f"Unknown region {str(regions)!r}.{hint} "
                    "Use 'nigeria', 'states', a state's name, or the path of a GeoJSON file."
                )
            regions = json.loads(read_text(Path(regions)))
        document = getattr(regions, "__geo_interface__", regions)
        if isinstance(document.get("type"), str):
            return _from_geojson(document)
        return _checked([(str(name), geometry) for name, geometry in document.items()])
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError, shapely.errors.ShapelyError) as error:
        raise InputError(f"The regions cannot be read ({error}). Give GeoJSON polygons in degrees.") from error


def _from_geojson(document: Mapping[str, Any]) -> Regions:
    features = document.get("features", [document])
    labels = [
        {"id": feature.get("id")} | {key.lower(): value for key, value in (feature.get("properties") or {}).items()}
        for feature in features
    ]
    other_text = [key for key, value in (labels[0] if labels else {}).items() if isinstance(value, str)]
    for key in (*_NAME_KEYS, *other_text):
        if all(label.get(key) is not None for label in labels):
            names = [str(label[key]) for label in labels]
            if key in ("name", "id") or len(set(names)) == len(names):
                break
    else:
        names = [str(label.get("name") or f"Region {number}") for number, label in enumerate(labels, 1)]
    return _checked([(name, feature.get("geometry", feature)) for name, feature in zip(names, features, strict=True)])


def _checked(named: list[tuple[str, Any]]) -> Regions:
    regions: Regions = {}
    for name, geometry in named:
        outline = shapely.force_2d(shape(geometry)) if geometry else shapely.Point()
        if outline.geom_type not in ("Polygon", "MultiPolygon", "GeometryCollection") or outline.is_empty:
            raise InputError(f"The region {name!r} is not a polygon, and has no area. Give polygons only.")
        west, south, east, north = outline.bounds
        if not (-180 <= west <= east <= 360 and -90 <= south <= north <= 90):
            raise InputError(f"The region {name!r} is not in degrees. Convert it to longitude and latitude (WGS 84).")
        if name in regions:
            raise InputError(f"Two regions are called {name!r}. Rename one, or merge them into a MultiPolygon.")
        parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(outline)))
        regions[name] = shapely.union_all([part for part in parts if part.geom_type == "Polygon"])
        if regions[name].is_empty:
            raise InputError(f"The region {name!r} has no area. Check its coordinates.")
    if not regions:
        raise InputError("There are no regions in it. Give GeoJSON with at least one polygon.")
    return regions
