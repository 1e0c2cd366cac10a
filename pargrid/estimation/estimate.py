"""PAR and diffuse radiation for a whole dataset."""

from collections.abc import Iterable
from functools import partial
from typing import Any, Unpack

import numpy as np
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.core.errors import InputError, did_you_mean, keyword, warn
from pargrid.core.keywords import Keywords
from pargrid.core.variables import FLAGS, MADE_BY, OUTPUTS, PHOTONS_PER_JOULE, attrs_of
from pargrid.core.version import __version__
from pargrid.datamodel.axis import TimeAxis
from pargrid.datamodel.provenance import FORMAT_KEY, FORMAT_VERSION, input_attrs, with_sources_of
from pargrid.datamodel.standardize import to_data_model
from pargrid.estimation.blocks import map_conditions
from pargrid.estimation.inputs import gather_fields, why_unusable
from pargrid.models.conditions import Conditions
from pargrid.models.lookup import ModelLike, find_model
from pargrid.models.record import Model
from pargrid.models.results import Recipe, Results
from pargrid.solar.ephemeris import SOLAR_CONSTANT

_NEED_GHI = {"ghi", "clearness_index", *MADE_BY["diffuse"]}


def estimate(
    data: xr.Dataset | xr.DataArray,
    variables: str | Iterable[str] | None = None,
    par_model: ModelLike = "alados",
    diffuse_model: ModelLike = "spitters",
    *,
    photons_per_joule: float = PHOTONS_PER_JOULE,
    **keywords: Unpack[Keywords],
) -> xr.Dataset:
    """Estimate PAR and diffuse radiation. Lazy input gives lazy output, with the same chunks and precision.

    Parameters
    ----------
    data
        Anything that `standardize` takes; the keywords are passed to it.
    variables
        Of ghi, extraterrestrial, clearness_index, par, ppfd, dli, dhi, diffuse_fraction, ppfd_diffuse and
        out_of_range. By default, all that the input allows. `out_of_range` comes unasked when a model has
        a fitted range or was made for another time scale.
    par_model, diffuse_model
        A name in PAR_MODELS or DIFFUSE_MODELS, a model record, a fit, or the path of a saved fit.
    photons_per_joule
        umol of photons in a joule of PAR.
    """
    chosen = {"par": find_model(par_model, "par"), "diffuse": find_model(diffuse_model, "diffuse")}
    if not 3 <= photons_per_joule <= 6:
        raise InputError(
            f"photons_per_joule is {photons_per_joule}, but light of 400 to 700 nm carries 3.3 to 5.9 umol a "
            "joule. Give it per joule of PAR (about 4.57), not per joule of GHI."
        )
    ds = to_data_model(data, keywords, tidy_ghi=False)
    out = run_models(ds, _wanted(variables, ds), chosen, photons_per_joule)
    for kind, model in chosen.items():
        if model.caution and f"{kind}_model" in out.attrs:
            warn(f"The {kind} model {model.name!r} {model.caution}.")
    return out


def run_models(
    ds: xr.Dataset, names: list[str], chosen: dict[str, Model], photons_per_joule: float = PHOTONS_PER_JOULE
) -> xr.Dataset:
    """`estimate`, for a dataset that is already in the data model."""
    axis = TimeAxis.of(ds)
    models = {kind: model for kind, model in chosen.items() if MADE_BY[kind] & set(names)}
    if not models and "out_of_range" in names:
        models = {kind: model for kind, model in chosen.items() if kind == "par" or "ghi" in ds}
    for kind, model in models.items():
        if problem := why_unusable(ds, model.inputs):
            hint = " The akure models need no GHI." if "ghi" in model.inputs and "ghi" not in ds else ""
            raise InputError(f"The {kind} model {model.name!r} needs {problem}{hint}")

    off_scale = [k for k, model in models.items() if axis.scale not in model.formulas or not axis.fits_scale]
    limited = any(model.fitted_range or model.formula(axis.scale).has_limits for model in models.values())
    outputs: dict[str, Any] = dict.fromkeys(names)
    if off_scale or limited or "out_of_range" in names:
        outputs["out_of_range"] = np.int8

    recipe = Recipe(models, photons_per_joule, sum(FLAGS[f"{kind}_model_outside_time_scale"] for kind in off_scale))
    results = map_conditions(partial(_fill, recipe), ds, gather_fields(ds, models.values()), outputs)
    for name, result in results.items():
        result.attrs = attrs_of(name)
    return with_sources_of(ds, xr.Dataset(results, ds.coords, _attrs(ds, recipe, axis.scale)))


def _fill(recipe: Recipe, block: Conditions, destinations: dict[str, Array]) -> None:
    Results(recipe, block, destinations).write()


def _wanted(variables: str | Iterable[str] | None, ds: xr.Dataset) -> list[str]:
    sub_daily = TimeAxis.of(ds).scale == "hourly"
    if variables is None:
        impossible = ({"dli"} if sub_daily else set()) | (set() if "ghi" in ds else _NEED_GHI)
        return [name for name in OUTPUTS if name not in impossible]
    names = [name.strip() for name in (variables.split(",") if isinstance(variables, str) else variables)]
    for name in names or [""]:
        if name not in OUTPUTS:
            raise InputError(f"Unknown variable {name!r}.{did_you_mean(name, OUTPUTS)} Use: {', '.join(OUTPUTS)}.")
        if name == "dli" and sub_daily:
            raise InputError(
                "dli is for steps of a day or more, and the input's are shorter. Ask for ppfd, and "
                "`climatology` will give dli; or average ppfd over each day and multiply by 0.0864."
            )
        if name in _NEED_GHI and (problem := why_unusable(ds, ["ghi"])):
            raise InputError(f"{name} needs {problem} Or leave {name} out of {keyword('variables')}.")
    return names


def _attrs(ds: xr.Dataset, recipe: Recipe, scale: str) -> dict[str, Any]:
    attrs: dict[str, Any] = {"title": "Photosynthetically active and diffuse radiation", **input_attrs(ds)}
    for kind, model in recipe.models.items():
        attrs[f"{kind}_model"] = model.name
        attrs[f"{kind}_model_equation"] = str(model.formula(scale))
        attrs[f"{kind}_model_source"] = model.citation
        if model.caution:
            attrs[f"{kind}_model_caution"] = f"This model {model.caution}."
    constants = {"solar_constant": SOLAR_CONSTANT, "photons_per_joule": recipe.photons_per_joule}
    return attrs | constants | {"pargrid_version": __version__, FORMAT_KEY: FORMAT_VERSION}
