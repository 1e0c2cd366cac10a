"""Which diffuse model to choose for someone who has named none, by the scores at stations that were left out."""

from pargrid.core.arrays import Array
from pargrid.models.catalog import DIFFUSE_MODELS
from pargrid.models.evidence import MeasuredError, errors_of_model
from pargrid.models.record import Model
from pargrid.models.regional import WEST_AFRICA

_TIE = 1.0  # points of RMSE


def best_diffuse_model(lat: Array, lon: Array, scale: str) -> Model:
    """`harmattan` if all the places are in West Africa and it has earned that at this time scale; else `spitters`.

    It must be better on average, and no worse than a tie at any station, from measured GHI and from a grid's.
    """
    ours, default = DIFFUSE_MODELS["harmattan"], DIFFUSE_MODELS["spitters"]
    theirs = {_trial(row): row.rmse for row in errors_of_model(default)}
    gains = [theirs[_trial(row)] - row.rmse for row in errors_of_model(ours) if row.step == scale]
    return ours if WEST_AFRICA.holds_all(lat, lon) and min(gains) >= -_TIE and sum(gains) > 0 else default


def _trial(row: MeasuredError) -> tuple[str, ...]:
    return row.ghi_from, row.place, row.step
