"""Each shipped model's measured error, from the table that `benchmarks/validate.py` writes."""

import csv
import functools
from importlib import resources

from pargrid.models.lookup import CATALOGS
from pargrid.models.record import Model

NO_EVIDENCE = "none measured"

# The rows that are quoted: West African instruments for diffuse; for PAR, every instrument there is.
_HEADLINES = {
    "diffuse": (("Bauchi", "hourly"), ("Bauchi", "daily"), ("Bauchi", "monthly")),
    "par": (("Ilorin", "monthly"), ("Dahra", "daily"), ("Tchizalamou", "daily"), ("Brasilia", "hourly")),
}
_MEASURED = {"diffuse": "dhi", "par": "ppfd"}


@functools.cache
def validation_rows() -> list[dict[str, str]]:
    with (resources.files("pargrid") / "data/validation.csv").open() as stream:
        return list(csv.DictReader(stream))


def bias_and_rmse(row: dict[str, str]) -> str:
    return f"{round(float(row['bias'])):+d} / {float(row['rmse']):.1f}"


def measured_error(model: Model) -> str:
    """Bias / RMSE in percent of the measured mean, against instruments."""
    if CATALOGS[model.kind].get(model.name) != model:
        return NO_EVIDENCE
    rows = {
        (row["reference"], row["step"]): row
        for row in validation_rows()
        if (row["model"], row["variable"], row["season"]) == (model.name, _MEASURED.get(model.kind), "all")
    }
    quoted = [f"{' '.join(key)} {bias_and_rmse(rows[key])}" for key in _HEADLINES.get(model.kind, ()) if key in rows]
    return "; ".join(quoted) or NO_EVIDENCE
