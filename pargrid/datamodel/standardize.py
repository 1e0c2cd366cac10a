"""Any data in memory into the data model."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from pargrid.core.cells import with_cell_edges
from pargrid.core.keywords import Keywords, Told
from pargrid.core.variables import OUTPUTS
from pargrid.datamodel.applying import apply
from pargrid.datamodel.axis import TimeAxis
from pargrid.datamodel.decision import decide
from pargrid.datamodel.origins import ORIGINS_KEY, origins_of
from pargrid.datamodel.pattern import PATTERN_KEY, Pattern
from pargrid.datamodel.place import check_degrees
from pargrid.datamodel.provenance import FORMAT_KEY, FORMAT_VERSION, with_sources_of
from pargrid.datamodel.survey import survey_all
from pargrid.producers.names import find_variables
from pargrid.readers.objects import parse_object


def standardize(data: Any, **keywords: Unpack[Keywords]) -> xr.Dataset:
    """Bring an xarray Dataset or DataArray, or a pandas DataFrame or Series, into the data model, lazily.

    The keywords, those of `open_dataset`, say what the data does not; a lone array is taken to be GHI unless
    its name says otherwise. Variables that pargrid has no use for are left out. The attribute
    `input_interpretation` records each decision.
    """
    return to_data_model(data, keywords)


def to_data_model(data: Any, keywords: Keywords, *, tidy_ghi: bool = True) -> xr.Dataset:
    """`tidy_ghi=False` saves a pass over the data, for callers that tidy each block anyway."""
    told = Told.of(keywords)
    if not tidy_ghi and isinstance(data, xr.Dataset) and not keywords and _conforms(data):
        return with_cell_edges(data)
    parsed = parse_object(data, told)
    if isinstance(data, xr.DataArray | pd.Series):
        told = _for_lone_array(parsed.ds, told)
    ds = apply(decide(survey_all([parsed], told), told), tidy_ghi=tidy_ghi)
    if not isinstance(data, xr.Dataset | xr.DataArray):
        return ds
    own = origins_of(ds)
    ds = with_sources_of(data, ds)
    if keywords:  # They may have changed the unit or the clock that the files were read in.
        ds.encoding[ORIGINS_KEY] = own
    return ds


def _for_lone_array(ds: xr.Dataset, told: Told) -> Told:
    if not (own := find_variables(ds, told.chosen).found):
        return replace(told, variable=told.variable or str(next(iter(ds.data_vars))))
    return replace(told, units=dict.fromkeys(own, told.units)) if isinstance(told.units, str) else told


def _conforms(ds: xr.Dataset) -> bool:
    """Whether this is GHI just as `standardize` left it. Users may have changed anything since."""
    if ds.attrs.get(FORMAT_KEY) != FORMAT_VERSION or list(ds.data_vars) != ["ghi"]:
        return False
    ghi = ds.variables["ghi"]
    if not ({"lat", "lon", "time_bnds"} <= ds.coords.keys() and "time" in ghi.dims and ghi.size):
        return False
    if ghi.attrs.get("units") != OUTPUTS["ghi"].units or ghi.dtype.kind != "f" or ghi.dtype.itemsize < 4:
        return False
    stamps, pattern = ds["time"].values, ds["time"].encoding.get(PATTERN_KEY)
    if not isinstance(pattern, Pattern) or stamps.dtype.kind != "M" or ds["lat"].chunks or ds["lon"].chunks:
        return False
    for axis in ("lat", "lon"):
        check_degrees(axis, ds[axis].values)
    unbroken = len(stamps) > 1 and (np.diff(stamps) == np.timedelta64(pattern.step, "s")).all()
    return bool(unbroken and (TimeAxis.of(ds).bounds == pattern.bounds(stamps)).all())
