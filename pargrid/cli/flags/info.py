"""The flags of `pargrid info`."""

from typing import Any

from pargrid.cli.flags.shared import add_command, add_input


def add_to(commands: Any) -> None:
    add_input(add_command(commands, "info", "say how an input is understood, and why", "era5.nc"))
