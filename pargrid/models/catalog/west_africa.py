"""Diffuse models for the savanna, fitted to a year of measurements at Bauchi.

`benchmarks/validate.py` refits them. They are logistic in K squared, so they are smooth, stay between
0 and 1, and fall as the sky clears, whatever the input.
"""

from pargrid.models.formulas import regression
from pargrid.models.record import Model, Station


def _model(name: str, hourly: dict[str, float], daily: dict[str, float]) -> Model:
    return Model(
        name,
        {"hourly": regression("DHI/H", hourly, "logistic"), "daily": regression("DHI/H", daily, "logistic")},
        "fitted with pargrid to the World Bank ESMAP and WAPP record at Bauchi, measured by CSP Services",
        Station("Bauchi", 10.28526, 9.85059),
        note="Fitted on one site and one year (2021-22). It holds across the savanna, and is too high in humid air.",
    )


MODELS = (
    _model("west-africa", {"1": -2.725, "K^2": 6.684, "cos(z)": -1.627, "K_near": 1.942}, {"1": -2.646, "K^2": 7.139}),
    _model(
        "west-africa-humidity",
        {"1": -4.423, "K^2": 6.233, "cos(z)": -1.662, "K_day": 2.298, "K_near": 1.914, "RH_day/100": 1.171},
        {"1": -3.674, "K^2": 8.467, "RH_day/100": 1.120},
    ),
)
