"""The Akure paper (Akpootu et al. 2019): monthly PAR from sunshine or temperature, with no pyranometer."""

from pargrid.models.formulas import regression
from pargrid.models.record import Model, Station
from pargrid.textbook import SOLAR_CONSTANT

# The paper prints no inputs. These are the ranges that give its lowest and highest PAR (Tables 5 and 6).
_RANGES = {"S/S0": (0.25, 0.55), "dT": (6.5, 13.5)}

_EQUATIONS = {
    "16a": regression("PAR/PAR0", {"1": 0.215, "S/S0": 0.816}),
    "16b": regression("PAR/PAR0", {"1": 0.234, "S/S0": 0.713, "(S/S0)^2": 0.129}),
    "16c": regression("PAR/PAR0", {"1": -0.686, "S/S0": 7.85, "(S/S0)^2": -17.5, "(S/S0)^3": 13.9}),
    "16d": regression("PAR/PAR0", {"1": 0.213, "S/S0": 0.819, "ln(S/S0)": -0.001}),
    "16e": regression("PAR/PAR0", {"1": 0.840, "ln(S/S0)": 0.313}),
    "16f": regression("PAR/PAR0", {"1": 0.035, "S/S0": 0.52, "exp(S/S0)": 0.200}),
    "16g": regression("PAR/PAR0", {"1": -0.274, "exp(S/S0)": 0.544}),
    "16h": regression("PAR/PAR0", {"1": 0.215, "S/Snh": 0.934}),
    "16i": regression("PAR/PAR0", {"1": 0.936, "ln(S/S0)": 0.588}, "power"),
    "17a": regression("PAR/PAR0", {"1": -0.144, "ln(dT)": 0.316}),
    "17b": regression("PAR/PAR0", {"1": -0.052, "sqrt(dT)": 0.199}),
    "17c": regression("PAR/PAR0", {"1": 0.288, "dT/S0": 0.341}),
}

MODELS = tuple(
    Model(
        f"akure-{number}",
        {"monthly": formula},
        f"Akpootu et al. (2019), the Akure paper, equation {number}",
        Station("Akure", 7.17, 5.18),
        {symbol: limits for symbol, limits in _RANGES.items() if symbol in formula.predictors},
        SOLAR_CONSTANT,
        note="Fitted to 0.45 H, not to measured PAR." + " The paper's choice." * (number in ("16b", "17a")),
    )
    for number, formula in _EQUATIONS.items()
)
