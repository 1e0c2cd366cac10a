"""From flags to models."""

from argparse import Namespace

from pargrid.core.variables import PHOTONS_PER_JOULE
from pargrid.models.lookup import CATALOGS, find_model
from pargrid.models.record import Model


def chosen_models(arguments: Namespace) -> dict[str, Model]:
    return {kind: find_model(getattr(arguments, f"{kind}_model"), kind) for kind in CATALOGS}


def chosen_photons(arguments: Namespace) -> float:
    return PHOTONS_PER_JOULE if arguments.photons_per_joule is None else float(arguments.photons_per_joule)
