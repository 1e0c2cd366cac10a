"""The six-zones PAR paper: monthly PAR/H as a parabola in K."""

from pargrid.models.catalog.jos import ILORIN
from pargrid.models.formulas import Regression
from pargrid.models.record import Model, Station
from pargrid.models.spatial import Blend
from pargrid.textbook import SOLAR_CONSTANT

_PAPER = "the six-zones PAR paper"


def _parabola(a: float, b: float, c: float) -> Regression:
    return Regression("PAR/H", ("1", "K", "K^2"), (a, b, c))


def _zone(station: Station, formula: Regression, clearness: tuple[float, float]) -> Model:
    return Model(
        station.slug,
        {"monthly": formula},
        f"{_PAPER}, Table 2",
        station,
        {"K": clearness},
        SOLAR_CONSTANT,
        note="Fitted to the Tsubo-Walker formula, not to measured PAR.",
    )


# Each range is that of the printed K, widened by about 0.01 for the error of the paper's H0.
_ZONES = (
    _zone(Station("Port Harcourt", 4.40, 7.17), _parabola(0.614, -0.338, 0.126), (0.29, 0.55)),
    _zone(Station("Enugu", 6.50, 7.50), _parabola(0.616, -0.345, 0.134), (0.38, 0.53)),
    _zone(Station("Abeokuta", 7.05, 3.32), _parabola(0.557, -0.088, -0.142), (0.33, 0.61)),
    _zone(ILORIN, _parabola(0.576, -0.201, 0.004), (0.39, 0.69)),  # Equation 12 misprints c as 0.007.
    _zone(Station("Sokoto", 13.03, 5.26), _parabola(0.616, -0.343, 0.129), (0.51, 0.69)),
    _zone(Station("Bauchi", 10.37, 9.80), _parabola(0.615, -0.341, 0.127), (0.55, 0.66)),
)

MODELS = (
    Model(
        "tsubo-walker",
        dict.fromkeys(("daily", "monthly"), _parabola(0.613, -0.334, 0.121)),
        f"Tsubo and Walker (2005), as quoted in {_PAPER}",
        solar_constant=SOLAR_CONSTANT,
        note="Fitted at Bloemfontein, South Africa.",
    ),
    *_ZONES,
    Model(
        "nigeria",
        {"monthly": Blend("PAR/H", _ZONES)},
        f"pargrid's blend of the stations of {_PAPER}",
        solar_constant=SOLAR_CONSTANT,
        note=_ZONES[0].note,
    ),
)
