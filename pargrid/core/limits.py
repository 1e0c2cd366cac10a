"""Limits on input that must be held in memory. NetCDF and Zarr are lazy, and have none."""

from pargrid.core.errors import InputError

MOST_BYTES = 256 * 2**20  # Forty years of a daily POWER tile are 45 MiB.
MOST_CELLS = 200_000_000

_REMEDY = "Split it into several files, which open as one, or convert it to NetCDF."


def check_bytes(size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(f"It holds more than the limit of {MOST_BYTES >> 20} MiB of text. {_REMEDY}")


def check_cells(count: int) -> None:
    if count > MOST_CELLS:
        raise InputError(
            f"Its times and places imply a grid of {count:,} values, over the limit of {MOST_CELLS:,}. "
            f"Check its dates and coordinates. {_REMEDY}"
        )
