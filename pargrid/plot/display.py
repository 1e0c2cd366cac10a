"""How variables and their origin are shown to a reader, on maps and in tables."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from pargrid.core.errors import InputError
from pargrid.core.variables import MADE_BY, MEGA_PER_DAY

_SUPERSCRIPTS = {"-2": "\u207b\u00b2", "-1": "\u207b\u00b9", "umol": "\u00b5mol"}


def typeset(units: str) -> str:
    for plain, raised in _SUPERSCRIPTS.items():
        units = units.replace(plain, raised)
    return units


class Shown(NamedTuple):
    title: str
    short: str
    units: str
    factor: float = 1.0  # from the data model's unit
    decimals: int = 2
    colours: str = "viridis"

    @property
    def label(self) -> str:
        return f"{self.short} ({typeset(self.units)})" if self.units else self.short


_CLOUDY = "YlGnBu"  # Every scale runs steadily between dark and light, and has no grey: that is for no data.
_DAILY_ENERGY: dict[str, Any] = {"units": "MJ m-2 d-1", "factor": MEGA_PER_DAY}
SHOWN = {
    "par": Shown("Photosynthetically active radiation", "PAR", **_DAILY_ENERGY),
    "dli": Shown("Daily light integral", "DLI", "mol m-2 d-1", decimals=1),
    "dhi": Shown("Diffuse irradiation", "DHI", **_DAILY_ENERGY, colours=_CLOUDY),
    "diffuse_fraction": Shown("Diffuse fraction", "Diffuse fraction", "", decimals=3, colours=_CLOUDY),
    "ghi": Shown("Global irradiation", "GHI", **_DAILY_ENERGY, colours="inferno"),
    "ppfd": Shown("Photon flux density", "PPFD", "umol m-2 s-1", decimals=0),
    "ppfd_diffuse": Shown("Diffuse daily light integral", "Diffuse DLI", "mol m-2 d-1", MEGA_PER_DAY, 1, _CLOUDY),
    "clearness_index": Shown("Clearness index", "Clearness index", "", decimals=3, colours="inferno"),
    "par_spread": Shown("Spread of the PAR models (not their error)", "Spread", "%", decimals=1, colours="magma"),
}


def shown(variable: str, held: Any) -> Shown:
    if variable not in SHOWN or variable not in held:
        choices = ", ".join(name for name in SHOWN if name in held) or "none: pass the result of estimate"
        raise InputError(f"Cannot draw {variable!r}. The variables that can be drawn here: {choices}.")
    return SHOWN[variable]


def source_label(attrs: Mapping[Any, Any]) -> str:
    return attrs.get("source") or attrs.get("input", "")


def modelled_ghi(attrs: Mapping[Any, Any]) -> str:
    return f"GHI is modelled by {attrs['ghi_model']}, not measured." if "ghi_model" in attrs else ""


def credits(attrs: Mapping[Any, Any], variable: str) -> str:
    """Period, source and model, in a line."""
    models = [attrs[key] for kind, names in MADE_BY.items() if variable in names and (key := f"{kind}_model") in attrs]
    facts = {
        "Period": attrs.get("period", "climatology"),
        "Source": source_label(attrs),
        "Model": " and ".join(models) if variable != "par_spread" else attrs.get("spread_models"),
    }
    return " ".join([*(f"{name}: {fact}." for name, fact in facts.items() if fact), modelled_ghi(attrs)]).strip()
