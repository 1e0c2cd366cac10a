"""Which variable of an input is which of ours."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import xarray as xr

from pargrid.core.errors import InputError, keyword
from pargrid.core.keywords import Reading
from pargrid.core.units import conversion
from pargrid.core.variables import VARIABLES
from pargrid.producers.record import COMMON_NAMES, PRODUCERS, UNKNOWN, Producer

_OURS = {
    **{name: name for name in VARIABLES},
    **{alias: name for name, aliases in COMMON_NAMES.items() for alias in aliases},
    **{own.lower(): name for producer in PRODUCERS for own, name in producer.variables.items()},
}
_BARE_ENERGY = ("mj", "kj", "kwh", "wh")  # In "ghi_mj" the square metre goes without saying.


class Found(NamedTuple):
    source: str
    units: str | None


def split_header(header: str) -> tuple[str, str | None]:
    """'GHI mean (W/m2)' as ('ghi', 'W/m2')."""
    bracketed = re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]", header.strip())
    name, units = (bracketed[1], bracketed[2].strip()) if bracketed else (header, None)
    name = re.sub(r"[\s.-]+(?!\d)", "_", name.strip().lower())
    return re.sub(r"_(mean|avg|average)(?=_|$)", "", name), units


def _identify(header: str, candidates: dict[str, str]) -> tuple[str, str | None] | None:
    """Our name and any unit, for such as 'rsds', 'GHI (W/m2)' or 'ghi_mj'."""
    key, units = split_header(header)
    if key in candidates:
        return candidates[key], units
    for stem, name in candidates.items():
        if key.startswith(f"{stem}_"):
            suffix = key.removeprefix(f"{stem}_")
            text = f"{suffix}/m2" if suffix in _BARE_ENERGY else suffix.replace("_", "/")
            if conversion(text, name) or (name == "par" and conversion(text, "ppfd")):
                return name, text
    return None


def _found(ds: xr.Dataset, source: str, name: str) -> Found:
    if "units" in ds[source].attrs:
        return Found(source, str(ds[source].attrs["units"]))
    in_header = _identify(source, _OURS)
    units = in_header[1] if in_header else split_header(source)[1]
    return Found(source, "1" if units is None and VARIABLES[name].units == "1" else units)


def find_variables(ds: xr.Dataset, reading: Reading) -> dict[str, Found]:
    """By our name: the caller's choices, then known names, then CF standard names."""
    sources = [str(name) for name in ds.data_vars]
    found = {}
    for name, wanted in reading.chosen.items():
        matches = [s for s in sources if s == wanted] or [s for s in sources if split_header(s)[0] == wanted.lower()]
        if matches:
            found[name] = _found(ds, matches[0], name)

    candidates: dict[str, list[str]] = {}
    for source in sources:
        if source not in {choice.source for choice in found.values()} and (known := _identify(source, _OURS)):
            name, units = known[0], _found(ds, source, known[0]).units
            counts_photons = name == "par" and units is not None and conversion(units, "ppfd")
            candidates.setdefault("ppfd" if counts_photons else name, []).append(source)
    claimed = {source for group in candidates.values() for source in group} | {f.source for f in found.values()}
    for name in ("ghi", "dhi", "par", "ppfd"):
        standard = [s for s in sources if ds[s].attrs.get("standard_name") == VARIABLES[name].standard_name]
        if unclaimed := [source for source in standard if source not in claimed]:
            candidates.setdefault(name, unclaimed)

    for name, group in candidates.items():
        if name in reading.chosen:
            continue
        group = [name] if name in group else group
        if len(group) == 1:
            found[name] = _found(ds, group[0], name)
        elif name == "ghi":
            raise InputError(f"{_listed(group)} could each be GHI. Choose with {keyword('variable', group[0])}.")
        else:
            reading.note(f"{name}: left out, as {_listed(group)} could each be it")
    return found


def find_producer(found: dict[str, Found]) -> tuple[Producer, str]:
    """The producer, and the variable name that gave it away."""
    for name in sorted(found, key=lambda name: name != "ghi"):
        for producer in PRODUCERS:
            if found[name].source in producer.variables:
                return producer, found[name].source
        if name == "ghi":
            break
    return UNKNOWN, ""


def no_radiation(sources: Iterable[object], reading: Reading) -> InputError:
    held = _listed(map(str, sources)) or "no variables"
    if reading.chosen:
        wanted = _listed(reading.chosen.values())
        return InputError(f"No variable {wanted} in the input, which holds {held}. Correct {keyword('variable')}.")
    return InputError(
        f"No surface solar radiation found: the input holds {held}. If one of these is global horizontal "
        f"irradiance, name it with {keyword('variable')}; if not, add a file that has it (in NASA POWER, "
        "ALLSKY_SFC_SW_DWN), or has sunshine hours, or tmin and tmax."
    )


def _listed(names: Iterable[str]) -> str:
    unique = list(dict.fromkeys(names))
    return ", ".join(map(repr, unique[:20])) + (", ..." if len(unique) > 20 else "")
