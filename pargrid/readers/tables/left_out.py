"""Why a column of radiation is not used."""

import re
from collections.abc import Iterable, Mapping

from pargrid.core.units import conversion
from pargrid.producers.names import describe_variables, split_header

_RADIATION = re.compile(r"(?<![a-z])(ghi|dhi|dni|bhi|bni|ppfd|par|sw|lw|poa|gti|netrad)(?![a-z])|radiat|irradia|^slr")
# The first that fits a column's name is its reason. A hyphen stands for the end of a word.
_REASONS = {
    "a flag or an uncertainty": "-qc-|-source-|uncert|-flag|-unc-",
    "an extreme or a spread, not a mean": "-max-|-min-|-std|-sd-|-tm[xn]-",
    "for a clear sky": "clear|clrsky",
    "at the top of the atmosphere": "-toa-|-etrn?-|extra|terrestrial|-pot-|-potslr|swtdn",
    "longwave": "-lw-|-lw(in|out)|-ir-|-ir01|infrared|longwave|thermal",
    "ultraviolet": "-uv",
    "reflected or net": "-out-|-swout|reflect|-net|-nr-|gr\\(i\\)",
    "the beam on the chosen plane, a part of G(i)": "gb\\(i\\)",
    "on a tilted plane": "\\(i( opt)?\\)|-poa-|-gti-|tilted",
    "the beam on level ground, which is GHI less diffuse": "-bhi-|direct.radiation|irradiance.direct",
    "without the producer's correction": "no.corr",
}


def _is_radiation(name: str, units: str | None) -> bool:
    units = units or split_header(name)[1] or ""
    return bool(_RADIATION.search(name.lower()) or conversion(units, "ghi") or conversion(units, "ppfd"))


def reasons_for(units: Mapping[str, str | None]) -> dict[str, str]:
    """For those of these columns whose name tells."""
    reasons = {}
    for name in (name for name in units if _is_radiation(name, units[name])):
        for reason, pattern in _REASONS.items():
            if re.search(pattern.replace("-", r"\b"), name.lower().replace("_", " ")):
                reasons[name] = reason
                break
    return reasons


def notes_on(reasons: Mapping[str, str]) -> Iterable[str]:
    for reason in dict.fromkeys(reasons.values()):
        names = describe_variables(name for name in reasons if reasons[name] == reason)
        yield f"other radiation: {names} left out: {reason}"
