"""Scoring and ranking every model that an input allows."""

from collections.abc import Iterable
from typing import Unpack

import pandas as pd
import xarray as xr

from pargrid.calibration.observations import KIND_OF, judged, observed_name
from pargrid.calibration.scores import score
from pargrid.core.arrays import Array
from pargrid.core.errors import InputError
from pargrid.core.keywords import Keywords
from pargrid.datamodel.standardize import standardize
from pargrid.estimation.blocks import map_conditions
from pargrid.estimation.estimate import run_models
from pargrid.estimation.inputs import gather_fields, why_unusable
from pargrid.models.conditions import Conditions
from pargrid.models.lookup import CATALOGS, ModelLike, find_model

# The Akure paper's seven scores.
_BETTER_NEAR_ZERO = ["mbe", "rmse", "mpe", "t"]
_BETTER_HIGH = ["r2", "nse", "index_of_agreement"]


def rank(scores: pd.DataFrame) -> pd.DataFrame:
    """Each model's rank by each score, and their `total`. Ties share a rank, and the next one follows on."""
    badness = pd.concat([scores[_BETTER_NEAR_ZERO].abs(), -scores[_BETTER_HIGH]], axis=1)
    ranks = badness.round(9).rank(method="dense", na_option="bottom").astype(int)
    return ranks.assign(total=ranks.sum(axis=1))


def _fill_judged(block: Conditions, destinations: dict[str, Array]) -> None:
    destinations["judged"][...] = judged(block)


def compare(
    data: xr.Dataset,
    observed: str | None = None,
    models: Iterable[ModelLike] | None = None,
    **keywords: Unpack[Keywords],
) -> pd.DataFrame:
    """Score models against the input's measured `observed` ("par", "ppfd" or "dhi"), best first.

    By default, every model whose inputs are there. All are scored on the same values: those that every
    model can estimate, with the sun above 5 degrees. The columns are `rank`, `rank_sum` (the Akure paper's
    sum of seven ranks), those of `score`, and `flagged`: the share of values with `out_of_range` set.
    """
    ds = standardize(data, **keywords)
    observed = observed_name(ds, observed)
    kind = KIND_OF[observed]
    if models is None:
        candidates = [model for model in CATALOGS[kind].values() if not why_unusable(ds, model.inputs)]
    else:
        candidates = [find_model(model, kind) for model in ([models] if isinstance(models, str) else models)]
    if len({model.name for model in candidates}) < len(candidates):
        raise InputError("Two of the models have the same name. Give each fit its own with `name`.")
    estimates = {model.name: run_models(ds, [observed, "out_of_range"], {kind: model}) for model in candidates}

    usable = map_conditions(_fill_judged, ds, gather_fields(ds, []), {"judged": bool})["judged"]
    shared = (ds[observed].notnull() & usable).compute()
    for name, out in list(estimates.items()):
        known = (out[observed].notnull() & usable).compute()
        if known.any() or models is not None:
            shared &= known
        else:  # One of its inputs is there in name only.
            del estimates[name]
    if not estimates or shared.sum() < 2:
        raise InputError(
            f"Fewer than two values have both {observed} and the models' inputs. Give more data, with ghi."
        )

    rows = {}
    for name, out in estimates.items():
        flagged = ((out["out_of_range"] != 0) & shared).sum() / shared.sum()
        scores = score(out[observed], ds[observed].where(shared)).assign(flagged=flagged).compute()
        rows[name] = {key: value.item() for key, value in scores.data_vars.items()}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")
    table.insert(0, "rank_sum", rank(table)["total"])
    table.insert(0, "rank", table["rank_sum"].rank(method="dense").astype(int))
    table.attrs = {"observed": observed, "units": ds[observed].attrs["units"]}
    return table.sort_values(["rank_sum", "rmse"])
