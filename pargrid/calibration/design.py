"""A model's form, and the arrays that fitting it needs."""

import re
from functools import partial

import numpy as np
import xarray as xr

from pargrid.calibration.observations import judged
from pargrid.core.arrays import Array
from pargrid.core.errors import InputError
from pargrid.core.variables import KIND_OF, PHOTONS_PER_JOULE
from pargrid.datamodel.axis import TimeAxis
from pargrid.estimation.blocks import map_conditions
from pargrid.estimation.inputs import gather_fields, require_inputs
from pargrid.models.conditions import Conditions
from pargrid.models.formulas import Regression
from pargrid.models.lookup import ModelLike, find_model
from pargrid.models.prediction import Prediction
from pargrid.models.record import Model
from pargrid.models.terms import TERMS

_FROM_SUN_ALONE = {"cos(z)", "solar_hour", "month", "dust_season", "S0", "ws"}  # Their values are never surprising.


def form_of(form: ModelLike, observed: str, ds: xr.Dataset) -> tuple[Model, Regression]:
    """A model with the form's equation and solar constant, for this time scale and with no fitted range."""
    scale, kind = TimeAxis.of(ds).scale, KIND_OF[observed]
    if isinstance(form, str) and (written := re.fullmatch(r"\s*(\S+?)\s*~\s*(?:logistic\((.*)\)|(.*?))\s*", form)):
        terms = tuple(term.strip() for term in (written[2] or written[3]).split("+"))
        formula = Regression(written[1], terms, (0.0,) * len(terms), "logistic" if written[2] else "linear")
        form = Model("fit", {scale: formula}, "")
    model = find_model(form, kind)
    equation = model.formula(scale)
    if not isinstance(equation, Regression):
        raise InputError(
            f"{model.name!r} is no single regression, so it has no coefficients to fit. "
            "Name a station's model, or write a form such as 'DHI/H ~ 1 + K + K^2'."
        )
    equation = Regression(equation.response, equation.terms, equation.coefficients, equation.link)  # With no region.
    blank = Model(model.name, {scale: equation}, "", solar_constant=model.solar_constant)
    require_inputs(ds, blank, "The form")
    return blank, equation


def ranged_predictors(equation: Regression) -> list[str]:
    return sorted(equation.predictors - _FROM_SUN_ALONE)


def _arrays(model: Model, equation: Regression, observed: str, block: Conditions) -> dict[str, Array]:
    prediction = Prediction(model, block)
    seen = prediction.seen
    most = prediction.whole * (PHOTONS_PER_JOULE if observed == "ppfd" else 1.0)
    return {
        **{f"term {term}": TERMS[term].value(seen) + TERMS[term].shift(block) for term in equation.terms},
        **{f"range {symbol}": seen.actual(symbol) for symbol in ranged_predictors(equation)},
        "sky": block.clearness if prediction.shares_ghi else np.zeros(()),
        "most": most,
        "per_value": np.where(judged(block), most / prediction.most * prediction.share_per_value, np.nan),
    }


def design_arrays(ds: xr.Dataset, model: Model, equation: Regression, observed: str) -> dict[str, xr.Variable]:
    """Each term and predictor; `sky`, the K that error bars depend on; `per_value`, the flux for one unit of the
    equation's left side; and `most`, the largest flux that is possible.
    """
    names = [*(f"term {t}" for t in equation.terms), *(f"range {s}" for s in ranged_predictors(equation))]
    fields = {name: field.astype(float) for name, field in gather_fields(ds, [model]).items()}
    outputs = dict.fromkeys([*names, "sky", "per_value", "most"])
    return map_conditions(partial(_arrays, model, equation, observed), ds, fields, outputs, check=True)
