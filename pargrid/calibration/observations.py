"""The measurements that a model is fitted to or judged by."""

from collections.abc import Iterable

import xarray as xr

from pargrid.core.arrays import Array
from pargrid.core.errors import InputError, keyword
from pargrid.core.variables import KIND_OF
from pargrid.datamodel.provenance import notes_on
from pargrid.estimation.inputs import why_unusable
from pargrid.models.conditions import Conditions
from pargrid.models.lookup import ModelLike, is_ghi_model

_MEASURED = ("par", "ppfd", "dhi")  # GHI is what is measured only beside a model of GHI.

# Below about 5 degrees, sensors' cosine errors swamp what is being measured.
LOWEST_COS_ZENITH = 0.087


def judged(block: Conditions) -> Array:
    """Where a measurement counts: the sun is well up, and GHI is possible."""
    lit = block.cos_zenith > (LOWEST_COS_ZENITH if block.scale == "hourly" else 0)
    return lit & ~block.impossible("ghi") if "ghi" in block.fields else lit


def observed_name(ds: xr.Dataset, observed: str | None, models: Iterable[ModelLike]) -> str:
    """The measured variable: the one that is named, or else the only one that the models could be meant for."""
    if observed is None and any(str(model).lstrip().startswith("H/H0") or is_ghi_model(model) for model in models):
        observed = "ghi"
    if observed is None:
        held = [name for name in _MEASURED if name in ds]
        if len(held) > 1:
            raise InputError(f"The input holds {' and '.join(held)}. Choose with {keyword('observed', held[0])}.")
        if not held:
            notes = [note for name in _MEASURED for note in notes_on(ds, name)]
            remedy = (
                "Add one, or point it out with variable={'dhi': 'NAME'} (--variable dhi=NAME). "
                f"For the models of GHI, pass {keyword('observed', 'ghi')}."
            )
            raise InputError(f"Fitting and comparing need measured par, ppfd or dhi. {' '.join(notes) or remedy}")
        return held[0]
    if not isinstance(observed, str) or observed not in KIND_OF:
        raise InputError(f"observed must be the name of a variable in the input: {', '.join(KIND_OF)}.")
    if problem := why_unusable(ds, [observed]):
        raise InputError(f"Fitting and comparing need {problem}")
    return observed
