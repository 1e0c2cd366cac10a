"""What every kind of mean has in common: which variables are averaged, and how ratios and flags are."""

from collections.abc import Callable, Hashable
from functools import reduce

import numpy as np
import xarray as xr

from pargrid.core.variables import VARIABLES
from pargrid.datamodel.provenance import with_sources_of

FLAGGED_SHARE = "out_of_range_share"

Mean = Callable[[xr.Variable], tuple[xr.Variable, xr.Variable]]  # values -> their mean, and its coverage


def _denominator_of(name: Hashable) -> str | None:
    ratio = VARIABLES[name].ratio_of if name in VARIABLES else None
    return ratio[1] if ratio else None


def needed_for(name: str, ds: xr.Dataset) -> xr.Dataset:
    """Without the variables that averaging `name` does not need."""
    other = "ppfd" if name == "dli" and name not in ds else _denominator_of(name)
    needed = {name, other} & set(ds.data_vars)
    return ds.drop_vars(set(ds.data_vars) - needed) if needed else ds


def averaged(ds: xr.Dataset, dims: set[Hashable], mean: Mean) -> dict[Hashable, xr.Variable]:
    """The mean of each variable that has `dims`, and `coverage`: the least that any of them has.

    A ratio is weighted by its denominator, so that the diffuse fraction is total DHI over total GHI.
    """
    results: dict[Hashable, xr.Variable] = {}
    coverages = []
    for name, array in ds.data_vars.items():
        values = array.variable
        if not dims <= set(values.dims) or values.dtype.kind not in "fiub" or name == "coverage":
            continue
        dtype = np.result_type(values.dtype, np.float32)
        attrs = {key: value for key, value in values.attrs.items() if key != "cell_methods"}
        if name == "out_of_range":
            name, attrs = (FLAGGED_SHARE, {"long_name": "share of the values flagged out_of_range", "units": "1"})
            result, coverage = mean(values != 0)
        elif (denominator := _denominator_of(name)) and denominator in ds:
            weight = ds.variables[denominator]
            counted = values.notnull() | weight.isnull()  # Night has no ratio, and adds 0 to both sums.
            above, coverage = mean((values * weight).where(counted, 0))
            below, _ = mean(weight.where(counted, 0))
            result = above / below.where(below > 0)
        else:
            result, coverage = mean(values)
        results[name] = xr.Variable(result.dims, result.data.astype(dtype), attrs)
        coverages.append(coverage)
    if coverages:
        shared = set.intersection(*(set(coverage.dims) for coverage in coverages))
        least = reduce(
            lambda a, b: a.where(a < b, b), (c.min([dim for dim in c.dims if dim not in shared]) for c in coverages)
        )
        results["coverage"] = xr.Variable(least.dims, least.data.astype(np.float32), {"units": "1"})
    return results


def like_input(result: xr.Dataset, data: xr.Dataset | xr.DataArray) -> xr.Dataset | xr.DataArray:
    """An array for an array, with its coverage as a coordinate."""
    if isinstance(data, xr.Dataset):
        return with_sources_of(data, result)
    result = result.set_coords("coverage")
    return result[next(iter(result.data_vars))].rename(FLAGGED_SHARE if FLAGGED_SHARE in result else data.name)


def as_dataset(data: xr.Dataset | xr.DataArray) -> xr.Dataset:
    return data if isinstance(data, xr.Dataset) else data.to_dataset(name=data.name or "value")
