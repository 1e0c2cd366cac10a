"""The flags of `pargrid models`."""

from typing import Any

from pargrid.cli.flags.shared import add_command


def add_to(commands: Any) -> None:
    models = add_command(commands, "models", "list the models and their measured errors", "", "sokoto erbs")
    models.add_argument("names", nargs="*", metavar="NAME", help="show these in full; a fitted .json works too")
