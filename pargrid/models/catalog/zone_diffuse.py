"""The diffuse paper (Nwokolo and Ogbulezie): monthly DHI at six stations, fitted to NASA's estimates."""

from collections.abc import Iterator
from typing import NamedTuple

from pargrid.models.formulas import Regression
from pargrid.models.record import Model, Station
from pargrid.models.spatial import Blend
from pargrid.textbook import SOLAR_CONSTANT

_PAPER = "Nwokolo and Ogbulezie, the diffuse paper"
_NOTE = "Fitted to NASA's estimate of DHI, not to measurements."
_CAUTION = "comes from the diffuse paper, whose fits are biased low: about a third too little DHI at Bauchi"


class _Fits(NamedTuple):
    """One station's fits against one index."""

    parabola: tuple[float, float, float]  # DHI/H, Table 4
    parabola_r2: float
    line: tuple[float, float]  # DHI in MJ m-2 d-1, Table 3
    line_r2: float
    limits: tuple[float, float]  # the printed range of the index, widened by 0.01 for its rounding


_ALL_SKY_AND_CLEAR_SKY = {
    # Table 3 prints 14.273 - 13.50 K, which misses the paper's own data by up to 2.5 MJ: this is the refit.
    Station("Port Harcourt", 4.75, 7.00): (
        _Fits((1.011, -1.091, -0.195), 0.995, (8.71, -2.71), 0.17, (0.32, 0.55)),
        _Fits((-34.62, 122.42, -106.44), 0.612, (-1.874, 16.922), 0.437, (0.52, 0.60)),
    ),
    Station("Owerri", 5.485, 7.035): (
        _Fits((0.987, -1.003, -0.257), 0.993, (10.814, -7.031), 0.558, (0.36, 0.59)),
        _Fits((-13.81, 47.649, -39.80), 0.512, (-5.400, 23.21), 0.577, (0.51, 0.60)),
    ),
    Station("Ibadan", 7.378, 3.947): (
        _Fits((0.942, -0.825, -0.447), 0.994, (12.059, -9.542), 0.692, (0.37, 0.61)),
        _Fits((20.86, -77.77, 73.75), 0.430, (-7.4955, 26.902), 0.284, (0.51, 0.59)),
    ),
    Station("Abuja", 9.067, 7.483): (
        _Fits((0.981, -1.020, -0.195), 0.997, (14.076, -13.008), 0.796, (0.39, 0.68)),
        _Fits((-49.95, 175.55, -153.0), 0.273, (35.705, -49.757), 0.333, (0.55, 0.62)),
    ),
    Station("Maiduguri", 11.85, 13.16): (
        _Fits((0.907, -0.721, -0.456), 0.996, (18.049, -19.256), 0.741, (0.48, 0.67)),
        _Fits((29.75, -96.05, 78.178), 0.563, (33.121, -45.136), 0.237, (0.56, 0.62)),
    ),
    # Table 4 prints the clear-sky -1.082 as the linear term; it gives a sensible fraction only as the square.
    Station("Sokoto", 13.067, 5.233): (
        _Fits((2.132, -4.750, 2.852), 0.937, (19.008, -20.404), 0.538, (0.54, 0.70)),
        _Fits((0.678, 0.0, -1.082), 0.208, (7.8579, -3.1059), 0.002, (0.58, 0.65)),
    ),
}


def _models(station: Station, fits: _Fits, index: str, suffix: str) -> Iterator[Model]:
    for name, formula, table, r2 in (
        (suffix, Regression("DHI/H", ("1", index, f"{index}^2"), fits.parabola), 4, fits.parabola_r2),
        (f"-linear{suffix}", Regression("DHI", ("1", index), fits.line), 3, fits.line_r2),
    ):
        yield Model(
            station.slug + name,
            {"monthly": formula},
            f"{_PAPER}, Table {table}",
            station,
            {index: fits.limits},
            SOLAR_CONSTANT,
            note=f"Weak fit (R2 {r2:g}). {_NOTE}" if name else _NOTE,
            caution=_CAUTION,
        )


STATIONS = list(_ALL_SKY_AND_CLEAR_SKY)
_FITTED = {
    model.name: model
    for station, (all_sky, clear_sky) in _ALL_SKY_AND_CLEAR_SKY.items()
    for model in (*_models(station, all_sky, "K", ""), *_models(station, clear_sky, "K_clear", "-clear-sky"))
}

MODELS = (
    Model(
        "nigeria",
        {"monthly": Blend("DHI/H", tuple(_FITTED[station.slug] for station in STATIONS))},
        "pargrid's blend of the stations of the diffuse paper",
        solar_constant=SOLAR_CONSTANT,
        note=_NOTE,
        caution=_CAUTION,
    ),
    *_FITTED.values(),
)
