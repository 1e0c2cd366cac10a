"""Checking that a dataset has what a model needs, and gathering it."""

from collections.abc import Iterable
from functools import partial

import numpy as np
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.core.cells import need_longitude
from pargrid.core.errors import InputError, keyword
from pargrid.core.variables import VARIABLES, WEATHER
from pargrid.datamodel.axis import TimeAxis
from pargrid.datamodel.provenance import EXTREMES_KEY, notes_on
from pargrid.estimation.blocks import map_conditions
from pargrid.estimation.clearest_days import clearest_days_field
from pargrid.models.catalog import GHI_MODELS
from pargrid.models.conditions import Conditions
from pargrid.models.neighbours import NEIGHBOURLY
from pargrid.models.record import Model
from pargrid.models.regional import WestAfrican
from pargrid.models.spatial import Blend, PerCell
from pargrid.models.terms import PREDICTORS
from pargrid.solar.ephemeris import DAY


def why_unusable(ds: xr.Dataset, names: Iterable[str]) -> str | None:
    """What is wrong with the dataset's supply of these variables, to follow "needs"; None if nothing."""
    if missing := [name for name in names if name not in ds]:
        wanted = " and ".join(f"{name} ({VARIABLES[name].long_name})" for name in missing)
        notes = [note for name in missing for note in notes_on(ds, name)]
        remedy = " ".join(notes) or f"Add it, point it out with {keyword('variable')}, or choose another model."
        stand_ins = [name for name, model in GHI_MODELS.items() if set(model.inputs) <= ds.keys()]
        if "ghi" in missing and stand_ins:
            remedy += f" To model GHI from the weather, pass {keyword('ghi_model', stand_ins[0])}."
        return f"{wanted}, which the input lacks. {remedy}"
    if any(ds[name].attrs.get(EXTREMES_KEY) for name in names):
        return (
            "the mean daily tmin and tmax, but NASA POWER's monthly T2M_MIN and T2M_MAX are the month's "
            "extremes. Use POWER's daily files instead."
        )
    return None


def require_inputs(ds: xr.Dataset, model: Model, role: str) -> None:
    """Refuse a dataset that the model cannot be run on. `role` opens the message."""
    if problem := why_unusable(ds, model.inputs):
        hint = " The akure models need no GHI." * (model.kind == "par" and "ghi" in model.inputs and "ghi" not in ds)
        raise InputError(f"{role} {model.name!r} needs {problem}{hint}")
    if any(isinstance(formula, Blend | PerCell | WestAfrican) for formula in model.formulas.values()):
        need_longitude(ds, f"{role} {model.name!r}")
    if model.kind == "ghi" and TimeAxis.of(ds).scale == "hourly":
        raise InputError(
            f"{role} {model.name!r} needs {' and '.join(model.inputs)} by day or by month, and the input's steps "
            "are shorter. Give one row a day; `to_hourly` (--hourly) can then spread the GHI over its hours."
        )


def _neighbourly(symbols: list[str], block: Conditions) -> dict[str, Array]:
    return {symbol: NEIGHBOURLY[symbol](block) for symbol in symbols}


def gather_fields(ds: xr.Dataset, models: Iterable[Model]) -> dict[str, xr.Variable]:
    """The arrays that the models read, the one whose chunks and precision the results take coming first."""
    axis, models = TimeAxis.of(ds), list(models)
    needed = {name for model in models for name in model.inputs}
    names = [name for name in ("ghi", *WEATHER) if name in ds and (name == "ghi" or name in needed)]
    fields = {name: ds.variables[name] for name in names or [str(name) for name in ds.data_vars][:1]}

    predictors = {symbol for model in models for symbol in model.formula(axis.scale).predictors}
    if "K_top" in predictors and axis.scale != "monthly":
        fields["K_top"] = clearest_days_field(ds)
    symbols = sorted(predictors & NEIGHBOURLY.keys())
    if symbols and axis.scale == "hourly":
        steps_a_day = int(np.ceil(DAY / np.diff(axis.start).min(initial=DAY)))
        read = {name for symbol in symbols for name in PREDICTORS[symbol].inputs}
        own = {name: field for name, field in fields.items() if name in read}
        halo = 1 if symbols == ["K_near"] else steps_a_day
        fields |= map_conditions(partial(_neighbourly, symbols), ds, own, dict.fromkeys(symbols), halo=halo)
    return fields
