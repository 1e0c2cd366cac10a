"""From whatever names a model to its record."""

import os
from pathlib import Path
from typing import Protocol

from pargrid.core.errors import InputError, did_you_mean
from pargrid.models import storage
from pargrid.models.catalog import DIFFUSE_MODELS, PAR_MODELS
from pargrid.models.record import Model

CATALOGS = {"par": PAR_MODELS, "diffuse": DIFFUSE_MODELS}


class HasModel(Protocol):
    @property
    def model(self) -> Model: ...


ModelLike = str | os.PathLike[str] | Model | HasModel


def find_model(choice: ModelLike, kind: str) -> Model:
    catalog = CATALOGS[kind]
    if isinstance(choice, str) and choice in catalog:
        return catalog[choice]
    if isinstance(choice, os.PathLike) or (isinstance(choice, str) and (".json" in choice or Path(choice).is_file())):
        choice = storage.load(Path(choice))
    model = getattr(choice, "model", choice)
    if not isinstance(model, Model):
        raise InputError(
            f"Unknown {kind} model {choice!r}.{did_you_mean(str(choice), catalog)} Use one such as "
            f"{', '.join(list(catalog)[:4])} (`pargrid models` lists all), or the path of a fitted model."
        )
    if model.kind != kind:
        raise InputError(f"{model.name!r} is a {model.kind} model, not a {kind} model. Pass it as {model.kind}_model.")
    return model
