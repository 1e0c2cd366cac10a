"""Named polygons: Nigeria's states, or the user's own."""

import functools
import json
import os
from collections import defaultdict
from collections.abc import Mapping
from importlib import resources
from typing import Any

import numpy as np
import shapely

from pargrid.core.arrays import Array
from pargrid.core.errors import InputError, did_you_mean, warn
from pargrid.regions.box import Box
from pargrid.regions.layers import POLYGONS, Layer, read_layer, split_layer
from pargrid.regions.naming import NameColumns, name_features

RegionsLike = str | os.PathLike[str] | Mapping[str, Any] | Any


class Regions(dict[str, Any]):
    """From name to a valid Shapely polygon or multipolygon, in degrees."""

    def __init__(self, shapes: Mapping[str, Any], origin: str = "", named_by: str = "") -> None:
        super().__init__(shapes)
        self.origin, self.named_by = origin, named_by

    @property
    def built_in(self) -> bool:
        return self.origin == _NATURAL_EARTH

    @property
    def title(self) -> str:
        """What they make up together, if that is known."""
        return next(iter(self)) if len(self) == 1 else "Nigeria" * self.built_in

    @property
    def credit(self) -> str:
        return f"Boundaries: {self.origin}." if self.origin else ""

    @functools.cached_property
    def box(self) -> Box:
        return Box(*shapely.total_bounds(list(self.values())).tolist())

    @functools.cached_property
    def outline(self) -> Any:
        return union_of(self)


_NATURAL_EARTH = "Natural Earth (public domain); not official"


@functools.cache
def states() -> Regions:
    layer = read_layer(json.loads((resources.files("pargrid") / "data/nigeria_states.json").read_text()))
    return Regions(dict(zip(layer.table["name"], layer.shapes, strict=True)), _NATURAL_EARTH)


def union_of(regions: Mapping[str, Any]) -> Any:
    return shapely.union_all(list(regions.values()))


def rings(outline: Any) -> list[Array]:
    """(point, 2) for each ring: anticlockwise, and clockwise for a hole."""
    parts = shapely.get_parts(shapely.orient_polygons(outline))
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(parts)]


def load_regions(regions: RegionsLike, name: NameColumns = None) -> Regions:
    """From "states", "country", a state's name, or what `read_layer` takes. Features of one name are dissolved."""
    if known := _known(regions):
        if name is not None:
            raise InputError("name (--region-name) picks columns of your own boundaries. Give a file, or leave it out.")
        return known
    layer = _polygons(regions)
    names = name_features(layer.table, name)
    parts = defaultdict(list)
    for text, outline in zip(names.each, layer.shapes, strict=True):
        parts[text].append(outline)
    dissolved = {text: own[0] if len(own) == 1 else shapely.union_all(own) for text, own in parts.items()}
    origin = split_layer(regions)[0].name if isinstance(regions, str | os.PathLike) else ""
    return Regions(dissolved, origin, names.how)


def box_around(regions: RegionsLike) -> Box:
    """This needs no names, and so asks nothing about them."""
    known = _known(regions)
    return known.box if known else Box(*shapely.total_bounds(_polygons(regions).shapes).tolist())


def _known(regions: RegionsLike) -> Regions | None:
    if isinstance(regions, str):
        by_lower_case = {name.lower(): name for name in states()} | {"fct": "Federal Capital Territory"}
        if regions.lower() == "states":
            return states()
        if regions.lower() in ("country", "nigeria"):
            return Regions({"Nigeria": states().outline}, _NATURAL_EARTH)
        if name := by_lower_case.get(regions.lower()):
            return Regions({name: states()[name]}, _NATURAL_EARTH)
    if isinstance(regions, str | os.PathLike) and not (os.fspath(regions) and split_layer(regions)[0].exists()):
        hint = did_you_mean(str(regions), ["nigeria", *map(str.lower, states())])
        raise InputError(
            f"Unknown region {str(regions)!r}.{hint} Use 'nigeria', 'states', a state's name, or the path of a "
            "shapefile, GeoPackage, KML or GeoJSON file."
        )
    return regions if isinstance(regions, Regions) else None


def _polygons(source: RegionsLike) -> Layer:
    """The features that have an area, repaired."""
    shapes, table = read_layer(source)
    if not shapes.size:
        raise InputError("There are no regions in it. Give at least one polygon.")
    odd = ~shapely.is_valid(shapes) | (shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION)
    for index in np.flatnonzero(odd):
        shapes[index] = _repaired(shapes[index])
    kept = shapely.area(shapes) > 0
    if not kept.any():
        raise InputError("The region is not a polygon, and has no area. Give polygons; for points, use at_sites.")
    if not kept.all():
        numbers = ", ".join(map(str, np.flatnonzero(~kept)[:5] + 1))
        warn(f"{(~kept).sum()} of the {kept.size} features have no area, and are left out (number {numbers}).")
    return Layer(shapes[kept], table[kept])


def _repaired(shape: Any) -> Any:
    # The default method reads a shell inside a shell as the hole that it was meant to be; `buffer(0)` fills it.
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shape)))
    return shapely.union_all(parts[shapely.get_dimensions(parts) == POLYGONS])
