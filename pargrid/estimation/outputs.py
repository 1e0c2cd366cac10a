"""Which variables are wanted, and whether the input allows them."""

from collections.abc import Iterable

import xarray as xr

from pargrid.core.errors import InputError, did_you_mean, keyword
from pargrid.core.variables import MADE_BY, ON_REQUEST, OUTPUTS
from pargrid.datamodel.axis import TimeAxis
from pargrid.estimation.inputs import why_unusable

_KNOWN = [*OUTPUTS, *ON_REQUEST]
_NEED_GHI = {"ghi", "clearness_index", *MADE_BY["diffuse"]}


def wanted_variables(variables: str | Iterable[str] | None, ds: xr.Dataset) -> list[str]:
    sub_daily = TimeAxis.of(ds).scale == "hourly"
    if variables is None:
        impossible = ({"dli"} if sub_daily else set()) | (set() if "ghi" in ds else _NEED_GHI)
        return [name for name in OUTPUTS if name not in impossible]
    names = [name.strip() for name in (variables.split(",") if isinstance(variables, str) else variables)]
    for name in names or [""]:
        if name not in _KNOWN:
            raise InputError(f"Unknown variable {name!r}.{did_you_mean(name, _KNOWN)} Use: {', '.join(_KNOWN)}.")
        if name == "dli" and sub_daily:
            raise InputError(
                "dli is for steps of a day or more, and the input's are shorter. Ask for ppfd, and "
                "`resample(out, '1D')` (--step 1D) or `climatology` will give dli."
            )
        if name in _NEED_GHI and (problem := why_unusable(ds, ["ghi"])):
            raise InputError(f"{name} needs {problem} Or leave {name} out of {keyword('variables')}.")
        if name == "dni" and not sub_daily:
            raise InputError(
                "dni is for steps under a day, since it needs the height of the sun. "
                "Spread the input over its hours first, with `to_hourly` (--hourly)."
            )
    return names
