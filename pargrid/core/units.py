"""Units as producers and people spell them."""

import re
import unicodedata
from collections import Counter
from typing import NamedTuple

from pargrid.core.variables import MEGA_PER_DAY, VARIABLES


class Conversion(NamedTuple):
    """value x factor + offset gives the data model's unit, after dividing a total by its seconds."""

    factor: float
    offset: float = 0.0
    total_over: str | None = None  # "step" or "month"


_JOULE, _WATT, _PHOTONS, _TIME = {"J": 1}, {"J": 1, "s": -1}, {"umol": 1}, {"s": 1}
_SYMBOLS: dict[str, tuple[float, dict[str, int]]] = {
    **dict.fromkeys(("w", "watt", "watts"), (1, _WATT)),
    "kw": (1e3, _WATT),
    **dict.fromkeys(("j", "joule", "joules"), (1, _JOULE)),
    "kj": (1e3, _JOULE),
    "mj": (1e6, _JOULE),
    "wh": (3600, _JOULE),
    "kwh": (3.6e6, _JOULE),
    "cal": (4.184, _JOULE),
    **dict.fromkeys(("ly", "langley", "langleys"), (41840, {"J": 1, "m": -2})),
    **dict.fromkeys(("umol", "ue", "micromol"), (1, _PHOTONS)),
    **dict.fromkeys(("mmol", "millimol"), (1e3, _PHOTONS)),
    "mol": (1e6, _PHOTONS),
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), (1, {"m": 1})),
    "cm": (0.01, {"m": 1}),
    **dict.fromkeys(("s", "sec", "second", "seconds"), (1, _TIME)),
    **dict.fromkeys(("min", "minute", "minutes"), (60, _TIME)),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), (3600, _TIME)),
    **dict.fromkeys(("d", "day"), (86400, _TIME)),
    **dict.fromkeys(("y", "yr", "year", "annum"), (365.25 * 86400, _TIME)),
    "month": (1, {"month": 1}),
}
_TOKEN = re.compile(rf"(/?)({'|'.join(sorted(_SYMBOLS, key=len, reverse=True))})([-+]?\d)?")

_TEMPERATURES = {
    **dict.fromkeys(("c", "celsius"), Conversion(1)),
    **dict.fromkeys(("k", "kelvin"), Conversion(1, -273.15)),
    **dict.fromkeys(("f", "fahrenheit"), Conversion(5 / 9, -160 / 9)),
}
_FRACTIONS = {"%": 0.01, "percent": 0.01, "pct": 0.01, "1": 1, "": 1, "dimensionless": 1, "fraction": 1}


def _plain(text: str) -> str:
    text = text.replace("Â", "")  # UTF-8 that was once read as Western puts this before ², ° and µ.
    text = unicodedata.normalize("NFKC", text).lower().strip()
    return text.replace("\N{MINUS SIGN}", "-").replace("\N{GREEK SMALL LETTER MU}", "u")


def _parse(text: str) -> tuple[float, dict[str, int]] | None:
    """The size in base units and the exponent of each, or None if it is not a product of known symbols."""
    text = re.sub(r"w[- ]h(r|our)?s?\b(?![-^*])", "wh", _plain(text))
    text = re.sub(r"(?<=mol)(es?|s(?![-^*\d]))?( ?(photons?|quanta))?", "", text)
    text = re.sub(r"/\s*\(([^)]*)\)", lambda group: "/" + re.sub(r"[ .·*]+(?=[a-z])", "/", group[1]), text)
    size, exponents = 1.0, Counter[str]()
    for word in re.sub(r"\s*(/|\bper\b)\s*", " /", re.sub(r"\*\*|\^", "", text)).split():
        word = re.sub(r"[.·*]", "", word)
        if "".join(token[0] for token in _TOKEN.finditer(word)) != word:
            return None
        for divide, symbol, digits in _TOKEN.findall(word):
            power = int(digits or 1)
            if divide or _SYMBOLS[symbol][1] == {"m": 1}:  # "Wm2" can only mean per square metre.
                power = -abs(power)
            size *= _SYMBOLS[symbol][0] ** power
            exponents.update({base: count * power for base, count in _SYMBOLS[symbol][1].items()})
    return size, {base: power for base, power in exponents.items() if power}


def _flux(text: str, carrier: str) -> Conversion | None:
    size, exponents = _parse("MJ/m2/hr" if text.strip() == "MJ/hr" else text) or (0, {})  # POWER omits the area.
    for per, total_over in (({"s": -1}, None), ({}, "step"), ({"month": -1}, "month")):
        if exponents == {carrier: 1, "m": -2, **per}:
            return Conversion(size, total_over=total_over)
    return None


def conversion(text: str, variable: str) -> Conversion | None:
    """How to bring `variable` from the unit `text` to the data model's; None if that is no unit for it."""
    target = VARIABLES[variable].units
    if text == target:
        return Conversion(1)
    if target == "W m-2":
        return _flux(text, "J")
    if "mol" in target:
        photons = _flux(text, "umol")
        return photons._replace(factor=photons.factor * MEGA_PER_DAY) if photons and variable == "dli" else photons
    if target == "degC":
        return _TEMPERATURES.get(re.sub(r"deg(rees?)?|°|^o|[ _]", "", _plain(text)))
    if target == "h":
        size, exponents = _parse(re.sub(r"(/| per | )d(ay)?(-1)?$", "", _plain(text))) or (0, {})
        return Conversion(size / 3600) if exponents == _TIME else None
    fraction = _FRACTIONS.get(_plain(text))
    return None if fraction is None else Conversion(fraction / _FRACTIONS[target])
