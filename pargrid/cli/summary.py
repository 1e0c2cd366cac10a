"""From `--sites` and `--step` to the result that is written."""

from argparse import Namespace
from pathlib import Path

import xarray as xr

import pargrid
from pargrid.core.atomic import refuse_overwriting
from pargrid.core.errors import InputError

_NEEDS = {"site_name": "sites", "site_method": "sites", "day_offset": "step"}


class Summary:
    """Made before the input is opened, so that a wrong step or file of sites is refused at once.

    The summaries are imported only if they are asked for.
    """

    def __init__(self, arguments: Namespace) -> None:
        for flag, needed in _NEEDS.items():
            if getattr(arguments, flag) is not None and getattr(arguments, needed) is None:
                raise InputError(f"--{flag.replace('_', '-')} goes with --{needed}. Add that, or leave it out.")
        self._arguments, self._sites, self._makes_dli = arguments, None, False
        self._asked = arguments.variables and [name.strip() for name in arguments.variables.split(",")]
        if arguments.step is not None:
            from pargrid.summaries.resampling import parse_step, whole_days

            self._makes_dli = whole_days(parse_step(arguments.step))
        if arguments.sites is not None:
            from pargrid.summaries.site_tables import load_sites

            self._sites = load_sites(arguments.sites, arguments.site_name)
            refuse_overwriting(Path(arguments.output), self._sites.files)

    @property
    def variables(self) -> list[str] | str | None:
        """What to estimate: a ratio is averaged through its parts, and `dli` through `ppfd`."""
        if not self._asked or (self._arguments.step is None and self._arguments.site_method != "linear"):
            return self._arguments.variables
        from pargrid.summaries.averaging import ratio_of

        names = ["ppfd" if name == "dli" and self._makes_dli else name for name in self._asked]
        return list(dict.fromkeys([*names, *(part for name in names for part in ratio_of(name))]))

    def of(self, out: xr.Dataset) -> xr.Dataset:
        arguments = self._arguments
        helpers = [name for name in out.data_vars if self._asked and name not in (*self._asked, "out_of_range")]
        if self._sites is not None:
            out = pargrid.at_sites(out, self._sites, arguments.site_method or "nearest")
        if arguments.step is not None:
            offset = arguments.utc_offset if arguments.day_offset is None else arguments.day_offset
            out = pargrid.resample(out, arguments.step, utc_offset=offset)
        return out.drop_vars(helpers)
