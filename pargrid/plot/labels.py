"""Where names go on a map, so that none touches another."""

import functools
import textwrap
from collections.abc import Container
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.textpath import text_to_path

from pargrid.core.arrays import Array
from pargrid.plot.basemap import BaseMap

FEW_REGIONS = 60  # Up to this many, a region too small for its name gets it on a leader line.
_LONGEST_NAME, _LINE_HEIGHT = 60, 1.22
_COMPASS = np.exp(2j * np.pi * np.array([0, 8, 4, 12, 2, 6, 10, 14, *range(1, 16, 2)]) / 16)


class Line(NamedTuple):
    text: str
    start: Array  # longitude and latitude of the left end of its baseline
    size: float


class Label(NamedTuple):
    lines: list[Line]
    leader: Array | None = None  # (2, 2): a line to it from its region
    town: Array | None = None


@functools.cache
def _width(text: str) -> float:
    """In points, for each point of type size."""
    return text_to_path.get_text_width_height_descent(text, FontProperties(size=100), False)[0] / 100


def _half_size(lines: list[str], size: float) -> Array:
    """In points, with a margin."""
    return np.array([1.04 * max(map(_width, lines)) + 0.25, _LINE_HEIGHT * len(lines) + 0.1]) * size / 2


def _wrappings(name: str) -> list[list[str]]:
    """On one line, and then on two or three."""
    found: dict[int, list[str]] = {}
    for width in range(len(name), 2, -1):
        lines = textwrap.wrap(name, width, break_long_words=False)
        found[len(lines)] = lines  # The narrowest is the most even.
    return [lines for count, lines in found.items() if count <= 3] or [[name]]


class Placer:
    """Gives each name the first free spot that suits it. A name that has none is left out."""

    def __init__(self, base: BaseMap, point: float, taken: list[Any]) -> None:
        self.base, self.taken, self.frame = base, list(taken), shapely.box(*base.frame)
        self.point = np.array([1, 1 / base.regions.box.stretch]) * point  # in degrees
        self.letters = set(map(chr, get_font(findfont(FontProperties())).get_charmap()))

    def regions(self, size: float) -> list[Label]:
        few = len(self.base.regions) <= FEW_REGIONS
        named = zip(self.base.regions.items(), self.base.hearts, strict=True)
        labels, left = [], []
        for (name, outline), heart in sorted(named, key=lambda entry: entry[1][2]):  # The small have least choice.
            name = " ".join(name.split())
            if len(name) > _LONGEST_NAME or not set(name) <= self.letters:
                continue
            if label := self._inside(name, size, outline, heart, 0.68 if few else 0.92):
                labels.append(label)
            elif few:
                left.append((name, heart[:2]))
        self.taken += [self._box(heart, np.ones(2)) for _, heart in left]
        return labels + [label for name, heart in left if (label := self._led(name, size, heart))]

    def towns(self, most: int, size: float, but: Container[str] = ()) -> list[Label]:
        labels = []
        for name, *place in self.base.towns[:most]:
            town, half = np.array(place), _half_size([name], size)
            if name in but or not self._free(dot := self._box(town, np.full(2, 1.5))):
                continue
            for side in ((1, 0), (-1, 0), (0, 1), (0, -1)):
                if self._free(box := self._box(at := town + (half + 1.6) * side * self.point, half)):
                    self.taken += [box, dot]
                    labels.append(Label(self._set([name], size, at), town=town))
                    break
        return labels

    def _box(self, at: Array, half: Array) -> Any:
        return shapely.box(*(at - half * self.point), *(at + half * self.point))

    def _free(self, shape: Any) -> bool:
        return self.frame.contains(shape) and not shapely.intersects(shape, self.taken).any()

    def _set(self, lines: list[str], size: float, centre: Array) -> list[Line]:
        baselines = ((len(lines) - 1) / 2 - np.arange(len(lines))) * _LINE_HEIGHT - 0.28
        starts = np.c_[[-_width(text) / 2 for text in lines], baselines] * size * self.point + centre
        return [Line(text, start, size) for text, start in zip(lines, starts, strict=True)]

    def _inside(self, name: str, size: float, outline: Any, heart: Array, share: float) -> Label | None:
        if heart[2] < 0.6 * size * self.point[0]:
            return None
        wrappings = _wrappings(name)
        reach = np.max([_half_size(lines, size) for lines in wrappings], axis=0) + size
        near = shapely.make_valid(shapely.clip_by_rect(outline, *self._box(heart[:2], reach).bounds))
        shifts = np.r_[0, _COMPASS[:8] * 0.6 * size]
        centres = heart[:2] + np.c_[shifts.real, shifts.imag] * self.point
        spots = [(lines, at, self._box(at, _half_size(lines, size))) for lines in wrappings for at in centres]
        boxes = [box for *_, box in spots]
        shares = shapely.area(shapely.intersection(boxes, near)) / shapely.area(boxes)
        for index in np.argsort(-shares.round(1), kind="stable"):
            lines, at, box = spots[index]
            if shares[index] >= share and self._free(box):
                self.taken.append(box)
                return Label(self._set(lines, size, at))
        return None

    def _led(self, name: str, size: float, heart: Array) -> Label | None:
        """Off the regions if that is near, where it cannot be taken for another's name."""
        lines = _wrappings(name)[: 1 + len(name) // 16][-1]
        half = _half_size(lines, size)
        for off_regions, lengths in ((True, (1, 2, 3, 4.5, 6, 8)), (False, (1, 2, 3, 4.5))):
            for way in (np.array([turn.real, turn.imag]) * length for length in lengths for turn in _COMPASS):
                tip = heart + way * size * self.point
                box = self._box(at := tip + way / np.abs(way / half).max() * self.point, half)
                if off_regions and self.base.outline.intersects(box):
                    continue
                line = shapely.LineString([heart + 2 * way / np.hypot(*way) * self.point, tip])
                if self._free(box) and self._free(line):
                    self.taken += [box, line]
                    return Label(self._set(lines, size, at), leader=np.array([heart, tip]))
        return None
