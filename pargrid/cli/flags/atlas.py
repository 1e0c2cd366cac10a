"""The flags of `pargrid atlas`."""

from typing import Any

from pargrid.cli.flags.shared import add_cluster, add_command, add_input, add_models


def add_to(commands: Any) -> None:
    atlas = add_command(
        commands,
        "atlas",
        "make maps, a table of states and a web page",
        "-o atlas",
        "power.nc -o farms --regions farms.geojson --geotiff",
    )
    atlas.add_argument("-o", "--output", required=True, metavar="FOLDER", help="new, empty, or an earlier atlas")
    atlas.add_argument(
        "--regions", "--region", default="states", help="'states' (default), 'country', a state, or a GeoJSON file"
    )
    atlas.add_argument("--dry-season", metavar="FIRST-LAST", help="month numbers; the rest are wet (default: 11-3)")
    atlas.add_argument("--geotiff", action="store_true", help="also write GeoTIFFs")
    add_input(atlas, demo=True, region=False)
    add_models(atlas)
    add_cluster(atlas)
