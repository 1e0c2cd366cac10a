"""The Calabar paper (Etuk et al. 2016): fifteen regressions for monthly PAR."""

from pargrid.models.formulas import Regression, regression
from pargrid.models.record import TIME_SCALES, Model, Station
from pargrid.textbook import SOLAR_CONSTANT

_PAPER = "Etuk et al. (2016), the Calabar paper"
_CALABAR = Station("Calabar", 4.95, 8.92)  # The printed latitude, 04 71', cannot exist.
_RANGES = {  # Table 1, rounded outward
    "K": (0.31, 0.52),
    "S/S0": (0.65, 0.77),
    "RH": (71.0, 91.0),
    "Tdew": (20.0, 24.0),
    "Tmin/Tmax": (0.63, 0.76),
}

_EQUATIONS = (
    regression("PAR/H0", {"1": 0.001, "K": 0.448}),
    regression("PAR/H0", {"1": 0.009, "K": 0.406, "K^2": 0.050}),
    regression("PAR/H0", {"1": -0.002, "K": 0.448, "S/S0": 0.004}),
    regression("PAR/PAR0", {"1": 0.002, "K": 1.119}),
    regression("PAR/PAR0", {"1": 0.020, "K": 1.034, "K^2": 0.103}),
    regression("PAR/PAR0", {"1": -0.003, "K": 1.120, "S/S0": 0.007}),
    regression("PAR/PAR0", {"1": 0.005, "RH/100": -0.002, "K": 1.118}),
    regression("PAR/PAR0", {"1": 0.253, "RH/100": -0.022, "K^2": 1.326}),
    regression("PAR/PAR0", {"1": 0.025, "RH/100": -0.003, "K": 1.025, "K^2": 0.111}),
    regression("PAR/PAR0", {"1": 0.001, "RH/100": -0.008, "S/S0": 0.014, "K": 1.114}),
    regression("PAR/PAR0", {"1": 0.002, "Tdew/100": 0.003, "K": 1.120}),
    regression("PAR/PAR0", {"1": -0.008, "Tdew/100": 0.016, "S/S0": 0.009, "K": 1.121}),
    regression("PAR/H0", {"1": 0.001, "Tdew/100": -0.001, "K": 0.448}),  # Equation 22 misprints this one.
    regression("PAR/H0", {"1": 0.011, "Tmin/Tmax": -0.002, "K": 0.402, "K^2": 0.055}),
    regression("PAR/H0", {"1": -0.001, "Tmin/Tmax": -0.003, "K": 0.448, "S/S0": 0.005}),
)


def _model(number: int, formula: Regression) -> Model:
    return Model(
        f"calabar-{number}",
        {"monthly": formula},
        f"{_PAPER}, Table 4",
        _CALABAR,
        {symbol: limits for symbol, limits in _RANGES.items() if symbol in formula.predictors},
        SOLAR_CONSTANT,
        note="Fitted to 0.45 H, not to measured PAR.",
    )


MODELS = (
    Model("constant", dict.fromkeys(TIME_SCALES, regression("PAR/H", {"1": 0.45})), f"{_PAPER}, equation 2"),
    *(_model(number, formula) for number, formula in enumerate(_EQUATIONS, 1)),
)
