"""The flags of `pargrid compare`."""

from typing import Any

from pargrid.cli.flags.shared import add_command, add_input, add_observed


def add_to(commands: Any) -> None:
    compare = add_command(
        commands, "compare", "score and rank models against your measurements", "station.nc --observed dhi"
    )
    add_observed(compare)
    compare.add_argument(
        "--models", metavar="LIST", help="names or fitted .json files, with commas (default: all possible)"
    )
    compare.add_argument("-o", "--output", metavar="SCORES.csv", help="save every score")
    add_input(compare)
