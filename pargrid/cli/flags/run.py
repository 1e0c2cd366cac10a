"""The flags of `pargrid run`."""

from typing import Any

from pargrid.cli.flags.shared import add_cluster, add_command, add_input, add_models
from pargrid.cli.flags.summary import add_summary


def add_to(commands: Any) -> None:
    run = add_command(
        commands,
        "run",
        "estimate PAR and diffuse radiation",
        "power.nc --region nigeria -o par.nc",
        "era5_*.nc -o par.zarr --variables ppfd,dhi --workers 4",
        "era5_*.nc --sites farms.csv --step 1D -o light.csv",
    )
    run.add_argument("-o", "--output", required=True, metavar="OUT", help="ending in .nc, .zarr or .csv")
    run.add_argument(
        "--variables",
        metavar="LIST",
        help="of ghi, extraterrestrial, clearness_index, par, ppfd, dli, dhi, diffuse_fraction, ppfd_diffuse "
        "and out_of_range, with commas (default: all that the input allows); and, only if listed, dni, dhi_low, "
        "dhi_high, ppfd_low and ppfd_high",
    )
    run.add_argument("--hourly", action="store_true", help="first spread daily or monthly totals over their hours")
    run.add_argument("--compress", action="store_true", help="make NetCDF smaller, without loss")
    run.add_argument("--digits", type=int, metavar="N", help="keep only N significant digits, and compress")
    add_summary(run)
    add_input(run, demo=True)
    add_models(run)
    add_cluster(run)
