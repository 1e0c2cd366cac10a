"""The shipped models. Each file lists the models of one source in its MODELS."""

from collections.abc import Mapping
from types import MappingProxyType

from pargrid.models.catalog import akure, calabar, fao, harmattan, jos, reference, west_africa, zone_diffuse, zone_par
from pargrid.models.record import Model

_SOURCES = (jos, reference, harmattan, west_africa, zone_par, calabar, akure, zone_diffuse, fao)


def _of_kind(kind: str) -> Mapping[str, Model]:
    models = (model for source in _SOURCES for model in source.MODELS)
    return MappingProxyType({model.name: model for model in models if model.kind == kind})


PAR_MODELS = _of_kind("par")
DIFFUSE_MODELS = _of_kind("diffuse")
GHI_MODELS = _of_kind("ghi")
