"""Every output variable of one block, from the chosen models."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pargrid.core.arrays import Array, once
from pargrid.core.variables import BOUNDS, FLAGS, KIND_OF, MEGA_PER_DAY, WEATHER
from pargrid.models.beam import least_diffuse_share
from pargrid.models.conditions import Conditions
from pargrid.models.error_bars import ErrorBars, ratio_at
from pargrid.models.prediction import Prediction
from pargrid.models.record import Model
from pargrid.models.spatial import PerCell


@dataclass(frozen=True)
class Recipe:
    models: Mapping[str, Model]  # by kind; only those that the wanted variables need
    photons_per_joule: float
    standing_flags: int  # set in every cell
    error_bars: Mapping[str, ErrorBars]  # by kind; only those that are wanted


def diffuse_share_of_par(diffuse_fraction: Array, cos_zenith: Array) -> Array:
    """Spitters et al. (1986), equations 9 and 10: less the circumsolar light, plus the blue of a clear sky."""
    clear = 1 - diffuse_fraction * diffuse_fraction
    cos2 = cos_zenith * cos_zenith
    sin2 = np.maximum(1 - cos2, 0)
    share = (1 + 0.3 * clear) * diffuse_fraction / (1 + clear * (cos2 * sin2 * np.sqrt(sin2)))
    return share.clip(0, 1)


class Results:
    """Has an attribute for each output but the bounds. Those named in `destinations` are computed in place."""

    def __init__(self, recipe: Recipe, block: Conditions, destinations: Mapping[str, Array]) -> None:
        self.recipe, self.block, self.destinations = recipe, block, destinations
        self.predictions = {
            kind: Prediction(model, block, recipe.photons_per_joule) for kind, model in recipe.models.items()
        }

    def write(self) -> None:
        for name in self.destinations:
            if name in BOUNDS:
                self._bound(name)
            else:
                getattr(self, name)

    def _bound(self, name: str) -> Array:
        variable, side = name.rsplit("_", 1)
        block, kind, estimate = self.block, KIND_OF[variable], getattr(self, variable)
        if block.dark:
            return self._store(name, estimate)
        prediction, table = self.predictions[kind], self.recipe.error_bars[kind].table
        if isinstance(prediction.formula, PerCell):
            maps = prediction.formula.at(block.places, table.reshape(len(table), -1))
            table = maps.reshape(*table.shape[1:], *maps.shape[1:])
        ratio = ratio_at(block.clearness if prediction.shares_ghi else np.zeros(()), table.astype(block.dtype), side)
        most = prediction.whole * (self.recipe.photons_per_joule if variable == "ppfd" else 1)
        return self._store(name, np.where(estimate == 0, 0, np.minimum(estimate * ratio, np.maximum(most, estimate))))

    def _room(self, name: str) -> Array:
        destination = self.destinations.get(name)
        return np.empty(self.block.shape, self.block.dtype) if destination is None else destination

    def _store(self, name: str, values: Array) -> Array:
        room = self._room(name)
        room[...] = values
        return room

    @once
    def _one_by_day(self) -> Array:
        """1 by day and NaN at night."""
        return self.block.cos_zenith / self.block.cos_zenith

    @once
    def ghi(self) -> Array:
        if "ghi" in self.predictions:
            return self.predictions["ghi"].flux("ghi", self._room("ghi"))
        return self._store("ghi", self.block.ghi)

    @once
    def extraterrestrial(self) -> Array:
        return self._store("extraterrestrial", self.block.extraterrestrial)

    @once
    def clearness_index(self) -> Array:
        return np.divide(self.block.light, self.block.extraterrestrial, out=self._room("clearness_index"))

    @once
    def par(self) -> Array:
        return self.predictions["par"].flux("par", self._room("par"))

    @once
    def ppfd(self) -> Array:
        return self.predictions["par"].flux("ppfd", self._room("ppfd"))

    @once
    def dli(self) -> Array:
        return np.multiply(self.ppfd, MEGA_PER_DAY, out=self._room("dli"))

    @once
    def dhi(self) -> Array:
        dhi = self.predictions["diffuse"].flux("dhi", self._room("dhi"))
        return np.maximum(dhi, self._least_diffuse * self.block.light, out=dhi) if "dni" in self.destinations else dhi

    @once
    def _least_diffuse(self) -> Array:
        """Light that cannot be beam is diffuse, so that the three components add up."""
        return least_diffuse_share(self.block)

    @once
    def _diffuse_share(self) -> Array:
        return self.predictions["diffuse"].share.clip(self._least_diffuse if "dni" in self.destinations else 0, 1)

    @once
    def dni(self) -> Array:
        block = self.block
        return np.divide(block.light - self.dhi, np.where(block.sunlit, block.cos_zenith, 1), out=self._room("dni"))

    @once
    def diffuse_fraction(self) -> Array:
        if self.block.dark:
            return self._store("diffuse_fraction", np.array(np.nan))
        return np.multiply(self._diffuse_share, self._one_by_day, out=self._room("diffuse_fraction"))

    @once
    def ppfd_diffuse(self) -> Array:
        block = self.block
        if block.dark:
            return self._store("ppfd_diffuse", self.ppfd + block.light)
        hourly = block.scale == "hourly"
        cos_zenith = block.cos_zenith if hourly else block.daylight.mean_cos_zenith.astype(block.dtype)
        share = diffuse_share_of_par(self._diffuse_share, cos_zenith)
        diffuse = np.multiply(self.ppfd, share, out=self._room("ppfd_diffuse"))
        if np.isnan(share.min()):  # No light is no diffuse light, even if the weather is missing.
            diffuse[block.light == 0] = self.ppfd[block.light == 0]
        return diffuse

    @once
    def out_of_range(self) -> Array:
        flags = self._store("out_of_range", np.array(self.recipe.standing_flags))
        if "out_of_range" in self.block.fields:
            flags |= self.block.fields["out_of_range"]
        for name in self.block.fields.keys() & {"ghi", *WEATHER}:
            flags |= self.block.impossible(name) * np.int8(FLAGS["impossible_input"])
        for kind, prediction in self.predictions.items():
            flags |= prediction.outside() * np.int8(FLAGS[f"{kind}_model_outside_fitted_range"])
        return flags
