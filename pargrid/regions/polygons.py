"""Regions as named polygons or a box, from whatever the user gives, and cropping a dataset to them."""

import functools
import os
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import shapely
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.core.coordinates import cell_edges, is_regular
from pargrid.core.errors import InputError, warn
from pargrid.regions import countries
from pargrid.regions.layers import POLYGONS, Layer, holds_layer, read_layer, split_layer
from pargrid.regions.naming import NameColumns, name_features, parent_names

# A name, a list of names, a box, or anything that `read_layer` takes. `load_regions` lists the forms.
RegionsLike = str | os.PathLike[str] | Mapping[str, Any] | Any


class Box(NamedTuple):
    west: float
    south: float
    east: float  # beyond 180 if the box crosses the date line
    north: float

    @property
    def stretch(self) -> float:
        """How much longer a map draws a degree of latitude than one of longitude."""
        return 1 / np.cos(np.radians(np.clip((self.south + self.north) / 2, -80, 80)))

    def widened(self, degrees: float) -> "Box":
        return Box(self.west - degrees, self.south - degrees, self.east + degrees, self.north + degrees)

    def turns_from(self, lon: Array) -> Array:
        """The multiple of 360 that brings each longitude nearest to the box."""
        return 360 * np.round(((self.west + self.east) / 2 - lon) / 360)

    @property
    def name(self) -> str:
        """Such as "5°S to 5°N, 33°E to 42°E"."""
        south, north = (format_latitude(lat) for lat in (self.south, self.north))
        return f"{south} to {north}, {format_longitude(self.west)} to {format_longitude(self.east)}"

    def __str__(self) -> str:
        return f"longitude {self.west:.4g} to {self.east:.4g}, latitude {self.south:.4g} to {self.north:.4g}"


def format_latitude(lat: float) -> str:
    lat = round(lat, 4)
    return f"{abs(lat):.7g}\u00b0{'N' if lat > 0 else 'S' if lat < 0 else ''}"


def format_longitude(lon: float) -> str:
    lon = round((lon + 180) % 360 - 180, 4)
    return f"{abs(lon):.7g}\u00b0{'E' if lon > 0 else 'W' if -180 < lon < 0 else ''}"


class Regions(dict[str, Any]):
    """From name to a valid Shapely polygon or multipolygon, in degrees. It is not changed once made."""

    def __init__(
        self,
        shapes: Mapping[str, Any],
        origin: str = "",
        named_by: str = "",
        *,
        parents: Mapping[str, str] | None = None,
        is_box: bool = False,
    ) -> None:
        super().__init__(shapes)
        self.origin = origin  # whom to credit for the boundaries
        self.named_by = named_by  # the columns that the names came from
        self.parents = parents or {}  # the larger unit that holds each region, such as its state
        self.is_box = is_box

    def __deepcopy__(self, memo: Any) -> "Regions":
        return self  # xarray copies a coordinate's encoding often, and `zonal_mean` keeps its regions there.

    @classmethod
    def of_box(cls, box: Box) -> "Regions":
        return cls({box.name: shapely.box(*box)}, is_box=True)

    @classmethod
    def built_in(cls, shapes: Mapping[str, Any]) -> "Regions":
        """Countries or states, with longitude counted as the first counts it, for neighbours across 180 degrees."""
        first = Box(*next(iter(shapes.values())).bounds)
        near = {name: countries.shifted(shape, first.turns_from(shape.centroid.x)) for name, shape in shapes.items()}
        return cls(near, countries.CREDIT)

    def subset(self, names: list[str]) -> "Regions":
        shapes = {name: self[name] for name in names}
        return Regions(shapes, self.origin, self.named_by, parents=self.parents, is_box=self.is_box)

    @property
    def are_states(self) -> bool:
        """Whether these are the built-in outlines of Nigeria or its states."""
        return self.origin == countries.CREDIT and all(map(countries.is_nigerian, self))

    @property
    def title(self) -> str:
        """What they make up together, if that is known."""
        if len(self) == 1:
            return next(iter(self))
        return "Nigeria" if self.are_states and len(self) == len(states()) else ""

    @property
    def credit(self) -> str:
        return f"Boundaries: {self.origin}." if self.origin else ""

    @functools.cached_property
    def box(self) -> Box:
        return Box(*shapely.total_bounds(list(self.values())).tolist())

    @functools.cached_property
    def outline(self) -> Any:
        return union_of(self)


@functools.cache
def states() -> Regions:
    return Regions(countries.nigerian_states(), countries.CREDIT)


def union_of(regions: Mapping[str, Any]) -> Any:
    return shapely.union_all(list(regions.values()))


def rings(outline: Any) -> list[Array]:
    """(point, 2) for each ring: anticlockwise, and clockwise for a hole."""
    parts = shapely.get_parts(shapely.orient_polygons(outline))
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(parts)]


def load_regions(regions: RegionsLike, name: NameColumns = None) -> Regions:
    """Named polygons from any of the forms that a user may give.

    The forms are "states" (Nigeria's), a country or a Nigerian state, a list of those, a box, and anything that
    `read_layer` takes. In a layer, `name` picks the columns of names, and features with equal names are dissolved.
    """
    if known := _without_layer(regions):
        if name is not None:
            raise InputError("name (--region-name) picks columns of your own boundaries. Give a file, or leave it out.")
        return known
    layer = _polygons(regions)
    names = name_features(layer.table, name)
    origin = split_layer(regions)[0].name if isinstance(regions, str | os.PathLike) else ""
    return Regions(dissolve(names.each, layer.shapes), origin, names.how, parents=parent_names(layer.table, names.each))


def dissolve(names: Any, shapes: Any) -> dict[str, Any]:
    """One shape for each distinct name."""
    parts = defaultdict(list)
    for name, shape in zip(names, shapes, strict=True):
        parts[name].append(shape)
    return {name: own[0] if len(own) == 1 else shapely.union_all(own) for name, own in parts.items()}


def box_of(region: RegionsLike) -> Box:
    """The box round any region. A layer's names are not needed for this, so they raise no warning."""
    known = _without_layer(region)
    return known.box if known else Box(*shapely.total_bounds(_polygons(region).shapes).tolist())


def _without_layer(regions: RegionsLike) -> Regions | None:
    """The regions that are given by name or as a box. None if they must be read from a layer."""
    if isinstance(regions, Regions):
        return regions
    if isinstance(regions, list | tuple | np.ndarray):
        return _from_items(list(regions))
    if not isinstance(regions, str | os.PathLike):
        return None
    text = os.fspath(regions)
    if isinstance(regions, str):
        if text.lower() == "states":
            return states()
        # A file wins over a country of the same name, but not over Nigeria or its states.
        if countries.is_known(text) and (countries.is_nigerian(text) or not holds_layer(text)):
            return _from_items([text])
    if text and split_layer(text)[0].exists():
        return None
    if "," in text and not split_layer(text)[0].suffix[1:].isalpha():
        return _from_items(text.split(","))
    raise countries.unknown_region(text)


def _from_items(items: list[Any]) -> Regions:
    """From a list of names, or the four numbers of a box."""
    if not items or not all(isinstance(item, str) and not any(map(str.isdigit, item)) for item in items):
        return Regions.of_box(_checked_box(items))
    return Regions.built_in(countries.outlines_of(items))


def _checked_box(numbers: list[Any]) -> Box:
    try:
        west, south, east, north = map(float, numbers)
        if not (-90 <= south < north <= 90 and -180 <= west <= 360 and -180 <= east <= 360):
            raise ValueError
        if east <= west and west - east < 180:
            raise ValueError
    except (ValueError, TypeError):
        given = ",".join(map(str, numbers))[:80]
        raise InputError(f"[{given}] is not a box. Give west,south,east,north in degrees, such as 3,6,9,12.") from None
    return Box(west, south, east if east > west else east + 360, north)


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


def not_covered(box: Box) -> InputError:
    return InputError(f"The input does not cover the region ({box}). Give data for that area, or another region.")


def _as_slice(index: Array) -> Array | slice:
    return slice(index[0], index[-1] + 1) if (np.diff(index) == 1).all() else index


def cropped(ds: xr.Dataset, box: Box) -> xr.Dataset:
    if (cut := crop(ds, box)) is None:
        raise not_covered(box)
    return cut


def crop(ds: xr.Dataset, box: Box) -> xr.Dataset | None:
    """The cells that overlap the box, or the stations inside it. None if there are none."""
    turns = box.turns_from(ds["lon"].values)
    if not is_regular(ds):
        lat, lon = ds["lat"].variable, ds["lon"].variable + turns
        if lat.ndim == 2:  # A rotated grid's cell can overlap the box from outside.
            box = box.widened(
                max(np.abs(np.diff(v.values, axis=n)).max(initial=0) for v in (lat, lon) for n in (0, 1)).clip(max=5)
            )
        inside = (lat >= box.south) & (lat <= box.north) & (lon >= box.west) & (lon <= box.east)
        if not inside.any():
            return None
        kept = {dim: np.flatnonzero(inside.any(set(inside.dims) - {dim})) for dim in inside.dims}
        return ds.isel({dim: slice(i[0], i[-1] + 1) if inside.ndim > 1 else i for dim, i in kept.items()})

    index = {}
    for axis, lowest, highest, shift in (("lat", box.south, box.north, 0), ("lon", box.west, box.east, turns)):
        edges = cell_edges(ds, axis)
        lower, upper = (ds[axis].values[:, None] + [-2e-6, 2e-6] if edges is None else edges).T + shift
        index[axis] = np.flatnonzero((upper > lowest + 1e-6) & (lower < highest - 1e-6))
        if not index[axis].size:
            return None
    if turns[index["lon"]].any():  # The input counts longitude another way round than the box.
        index["lon"] = index["lon"][np.argsort((ds["lon"].values + turns)[index["lon"]], kind="stable")]
        shifted = {
            name: ds[name].variable + xr.Variable("lon", turns) for name in ("lon", "lon_bnds") if name in ds.coords
        }
        ds = ds.assign_coords({name: ds[name].variable.copy(data=v.values) for name, v in shifted.items()})
    return ds.isel({axis: _as_slice(positions) for axis, positions in index.items()})
