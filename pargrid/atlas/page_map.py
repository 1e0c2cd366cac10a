"""The borders and place names of the page's map."""

from typing import Any

import numpy as np

from pargrid.core.arrays import Array
from pargrid.plot.basemap import KM_PER_DEGREE, BaseMap

_UNITS = 40_000  # along the map's longer side, so that whole numbers serve
_DETAIL = 8_000  # Borders are true to one part in so many, or less where they would have too many points.
_MOST_POINTS = 250_000
_MOST_TOWNS = 300


def map_for_script(base: BaseMap) -> dict[str, Any]:
    frame, stretch = base.frame, base.regions.box.stretch
    origin, scale = np.array([frame.west, frame.north]), _UNITS / base.span * np.array([1, -stretch])

    def placed(points: Any) -> Array:
        return np.round((np.asarray(points) - origin) * scale).astype(int)

    def path(rings: list[Array]) -> str:
        moves = (np.diff(placed(ring[:-1]), axis=0, prepend=0).ravel().tolist() for ring in rings)
        return "".join(f"M{x} {y}l{' '.join(map(str, rest))}z" for x, y, *rest in moves).replace(" -", "-")

    for detail in (_DETAIL, _DETAIL // 4, _DETAIL // 16):
        borders = [base.simplified(outline, detail) for outline in base.regions.values()]
        if sum(len(ring) for rings in borders for ring in rings) <= _MOST_POINTS:
            break
    return {
        "origin": origin.tolist(),
        "scale": scale.tolist(),
        "size": placed([frame.east, frame.south]).tolist(),
        "kmPerUnit": KM_PER_DEGREE / -scale[1],
        "scattered": base.scattered,
        "ground": path(base.simplified(base.ground, detail)),
        "borders": [path(rings) for rings in borders],
        "hearts": np.c_[placed(base.hearts[:, :2]), (base.hearts[:, 2] * scale[0]).round()].tolist(),
        "towns": [{"name": name, "lon": lon, "lat": lat} for name, lon, lat in base.towns[:_MOST_TOWNS]],
    }
