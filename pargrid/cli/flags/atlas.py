"""The flags of `pargrid atlas`."""

from typing import Any

from pargrid.cli.flags.shared import add_cluster, add_command, add_input, add_models


def add_to(commands: Any) -> None:
    atlas = add_command(
        commands,
        "atlas",
        "make maps, tables of regions and a web page",
        "-o atlas",
        "power.nc -o farms --regions farms.geojson --geotiff",
        "power.nc -o states --regions LGA.zip --region-name STATE --smooth",
    )
    atlas.add_argument("-o", "--output", required=True, metavar="FOLDER", help="new, empty, or an earlier atlas")
    atlas.add_argument(
        "--regions",
        "--region",
        default="states",
        help="'states' (default), 'country', a state, or a boundary file (shapefile, zip, GeoPackage, KML, GeoJSON)",
    )
    atlas.add_argument(
        "--region-name",
        action="append",
        metavar="COLUMN",
        help="the column that names the regions, or such as LGA,STATE; equal names are merged (default: found)",
    )
    atlas.add_argument("--smooth", action="store_true", help="print maps as interpolated contours, not as cells")
    atlas.add_argument("--dry-season", metavar="FIRST-LAST", help="month numbers; the rest are wet (default: 11-3)")
    atlas.add_argument("--geotiff", action="store_true", help="also write GeoTIFFs")
    add_input(atlas, demo=True, region=False)
    add_models(atlas, diffuse_default="harmattan in West Africa, where it scores better; else spitters")
    atlas.set_defaults(diffuse_model=None)
    add_cluster(atlas)
