"""The direct beam: what is left of GHI once the diffuse light is taken out."""

import numpy as np

from pargrid.core.arrays import Array
from pargrid.models.conditions import Conditions


def clean_air_transmittance(cos_zenith: Array) -> Array:
    """The share of the beam that passes air with no dust, vapour or cloud: 0.91 overhead, 0.33 at the horizon.

    It is exp(-m / (9.4 + 0.9 m)), Kasten's (1980) Rayleigh depth along the air mass m = 1 / cos(z).
    """
    return np.exp(-1 / (0.9 + 9.4 * cos_zenith))


def least_diffuse_share(block: Conditions) -> Array:
    """The diffuse fraction below which the beam would be brighter than clean air allows.

    It matters around sunrise, when twilight is most of a step's GHI and cos(z) is nearly 0.
    """
    brightest = block.extraterrestrial * clean_air_transmittance(block.cos_zenith)
    return np.fmax(1 - brightest / block.light, 0)
