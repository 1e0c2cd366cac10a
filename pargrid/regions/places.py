"""Towns, to find one's way on a map."""

from importlib import resources

import pandas as pd

from pargrid.regions.box import Box

PLACES_CREDIT = "Towns: Natural Earth (public domain)."


def places_in(box: Box) -> list[tuple[str, float, float]]:
    """Name, longitude and latitude, the most prominent first."""
    with (resources.files("pargrid") / "data/places.csv").open(encoding="utf-8") as stream:
        places = pd.read_csv(stream, comment="#", keep_default_na=False)
    places["lon"] += box.turns_from(places["lon"].to_numpy())
    inside = places["lon"].between(box.west, box.east) & places["lat"].between(box.south, box.north)
    return list(places.loc[inside, ["name", "lon", "lat"]].itertuples(index=False, name=None))
