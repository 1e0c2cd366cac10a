"""From flags to models."""

from argparse import Namespace

import xarray as xr

from pargrid.core.variables import PHOTONS_PER_JOULE
from pargrid.estimation.estimate import with_modelled_ghi
from pargrid.models.lookup import find_model
from pargrid.models.record import Model


def chosen_models(arguments: Namespace) -> dict[str, Model]:
    """By kind. One that the command leaves open is left out."""
    names = {"par": arguments.par_model, "diffuse": arguments.diffuse_model}
    return {kind: find_model(name, kind) for kind, name in names.items() if name is not None}


def with_chosen_ghi(ds: xr.Dataset, arguments: Namespace) -> xr.Dataset:
    """The input, with modelled GHI if --ghi-model asks for it."""
    return ds if arguments.ghi_model is None else with_modelled_ghi(ds, find_model(arguments.ghi_model, "ghi"))


def chosen_photons(arguments: Namespace) -> float:
    return PHOTONS_PER_JOULE if arguments.photons_per_joule is None else float(arguments.photons_per_joule)
