"""The flags of `pargrid fit`."""

from typing import Any

from pargrid.cli.flags.shared import add_command, add_input, add_observed


def add_to(commands: Any) -> None:
    fit = add_command(
        commands,
        "fit",
        "fit a model's form to your measurements",
        "station.nc --form abuja -o mine.json",
        "station.nc --form 'DHI/H ~ logistic(1 + K)' -o mine.json",
        "station.nc --form angstrom-prescott -o mine.json",
    )
    fit.add_argument(
        "--form", required=True, help="a model whose equation is refitted, or such as 'PAR/H ~ 1 + K + K^2'"
    )
    fit.add_argument(
        "-o", "--output", metavar="MODEL.json", help="save it, for --par-model, --diffuse-model or --ghi-model"
    )
    add_observed(fit)
    fit.add_argument("--per-cell", action="store_true", help="fit each cell or station by itself (default: pooled)")
    fit.add_argument("--weighted", action="store_true", help="minimise the error of the flux, not of the ratio")
    fit.add_argument(
        "--holdout", metavar="BLOCKS", help="leave out each 'station', 'year' or 'month', or N runs of time"
    )
    add_input(fit)
