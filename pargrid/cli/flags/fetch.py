"""The flags of `pargrid fetch`."""

from typing import Any

from pargrid.cli.flags.shared import REGION, add_command


def add_to(commands: Any) -> None:
    fetch = add_command(
        commands,
        "fetch",
        "download NASA POWER; run it again to resume",
        "--region nigeria --start 2015 --end 2024",
        "--region kano --start 2020 --end 2020 --step hourly -o kano.nc",
    )
    fetch.add_argument("--region", default="nigeria", help=f"{REGION} (default: %(default)s)")
    fetch.add_argument("--start", type=int, required=True, metavar="YEAR", help="the first year")
    fetch.add_argument("--end", type=int, required=True, metavar="YEAR", help="the last year")
    fetch.add_argument("--step", default="daily", choices=("hourly", "daily", "monthly"), help="(default: %(default)s)")
    fetch.add_argument(
        "--parameters",
        default="ghi",
        metavar="LIST",
        help="besides ghi: dhi, dni, par, clear_sky_index, aerosol_depth, tmin, tmax, dew_point, relative_humidity",
    )
    fetch.add_argument(
        "-o", "--output", metavar="OUT", help="ending in .nc, .zarr or .csv (default: power_STEP_START_END.nc)"
    )
    fetch.add_argument("--cache", metavar="FOLDER", help="(default: $PARGRID_CACHE, or ~/.cache/pargrid)")
    fetch.add_argument("--api-url", metavar="URL", help="in place of POWER's, up to and including /api/temporal")
    fetch.add_argument("--zarr-url", metavar="URL", help="in place of POWER's hourly store")
    fetch.add_argument(
        "--timeout", type=float, default=120, metavar="SECONDS", help="of silence (default: %(default)s)"
    )
