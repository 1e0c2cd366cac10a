"""The Jos paper: hourly PAR from daily totals, and the Ilorin measurements that it quotes."""

from pargrid.models.formulas import regression
from pargrid.models.record import TIME_SCALES, Model, Station
from pargrid.models.terms import MONTHS

ILORIN = Station("Ilorin", 8.50, 4.58)
_ILORIN_RATIOS = (1.92, 2.06, 2.10, 2.14, 2.15, 2.14, 2.11, 2.09, 2.11, 2.13, 2.06, 1.96)

MODELS = (
    Model(
        "alados",
        dict.fromkeys(TIME_SCALES, regression("PPFD/H", {"1": 1.832, "ln(k)": -0.191, "cos(z)": 0.099})),
        "Alados et al. (1996), as applied in the Jos paper, equation 5",
        note="Fitted on hourly data in Spain. On days and months it is integrated over the daily profile.",
    ),
    Model(
        "udo-aro",
        {"monthly": regression("PPFD/H", dict(zip(MONTHS, _ILORIN_RATIOS, strict=True)))},
        "Udo and Aro (1999), as quoted in the Jos paper, Table 7",
        ILORIN,
        note="Measured from September 1992 to August 1993: the only measured Nigerian PAR here.",
    ),
)
