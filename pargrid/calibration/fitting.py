"""Fitting a model's form to measurements."""

import dataclasses
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from pargrid.calibration.cells import fit_cells
from pargrid.calibration.design import design_arrays, form_of, ranged_predictors
from pargrid.calibration.observations import observed_name
from pargrid.calibration.result import Fit
from pargrid.calibration.scores import score
from pargrid.core.arrays import Array
from pargrid.core.errors import InputError
from pargrid.core.keywords import Keywords
from pargrid.datamodel.axis import TimeAxis
from pargrid.datamodel.provenance import sources_of
from pargrid.datamodel.standardize import standardize
from pargrid.models.lookup import ModelLike
from pargrid.models.record import Station

_CHUNK_VALUES = 1_000_000  # A chunk holds every time step of its cells, once for each term.


def fit(
    data: xr.Dataset | pd.DataFrame,
    form: ModelLike,
    observed: str | None = None,
    *,
    per_cell: bool = False,
    weighted: bool = False,
    holdout: str | int | None = None,
    name: str = "fitted",
    **keywords: Unpack[Keywords],
) -> Fit:
    """Fit new coefficients by least squares to the input's measured `observed`: "par", "ppfd" or "dhi".

    Parameters
    ----------
    form
        A model whose equation is refitted, such as "calabar-3"; or one written out, such as
        "DHI/H ~ 1 + K + K^2" or "DHI/H ~ logistic(1 + K + cos(z))".
    per_cell
        Fit each cell or station by itself, lazily; one that cannot be fitted gets NaN. Otherwise all are
        pooled, in memory.
    weighted
        Minimise the error of the flux. By default, as in the papers, that of the equation's ratio.
    holdout
        The blocks of time that are left out in turn: "year", "month" (of the calendar), or a number of equal
        runs. By default years if there are three, else months if there are three, else five runs.
    """
    ds = standardize(data, **keywords)
    observed = observed_name(ds, observed, [form])
    model, equation = form_of(form, observed, ds)
    axis = TimeAxis.of(ds)
    arrays = design_arrays(ds, model, equation, observed)
    places = {*ds["lat"].dims, *ds["lon"].dims} if per_cell else set()
    pooled = [dim for dim in arrays["most"].dims if dim not in places]
    block = xr.Variable(axis.dim, _blocks(axis, holdout))

    sizes = arrays["most"].sizes
    inputs = [v.set_dims(sizes) for v in (ds.variables[observed], block, *arrays.values())]
    if not places:
        inputs = list(xr.Dataset(dict(enumerate(inputs))).compute().variables.values())
    elif lazy := [v for v in inputs if v.chunks]:
        chunks = _whole_series(lazy[0], pooled)
        inputs = [v.chunk(chunks) for v in inputs]
    predictors = ranged_predictors(equation)
    results = xr.apply_ufunc(
        fit_cells,
        *inputs,
        kwargs={"equation": equation, "weighted": weighted, "pooled": len(pooled)},
        input_core_dims=[pooled] * len(inputs),
        output_core_dims=[["term"], ["term"], [], [], [], ["predictor", "edge"], pooled, pooled],
        dask="parallelized",
        output_dtypes=[float, float, int, *[float] * 5],
        dask_gufunc_kwargs={"output_sizes": {"term": len(equation.terms), "predictor": len(predictors), "edge": 2}},
        keep_attrs=False,
    )
    *facts, ranges, fitted, held_out = results
    place_coords = {n: c for n, c in ds.coords.variables.items() if set(c.dims) <= places}
    statistics = xr.Dataset(
        dict(zip(("coefficient", "standard_error", "n", "r2", "adjusted_r2"), facts, strict=True)),
        {**place_coords, "term": list(equation.terms)},
    )
    if not places:
        _require_solution(statistics, observed)

    measured = ds[observed] if places else ds[observed].copy(data=inputs[0].transpose(*ds[observed].dims).data)
    fitted, held_out = (measured.copy(data=v.transpose(*measured.dims).data) for v in (fitted, held_out))
    station = Station(name, ds["lat"].item(), ds["lon"].item()) if ds["lat"].size * ds["lon"].size == 1 else None
    citation = f"fitted with pargrid to {observed} in {ds.attrs.get('input', 'a dataset')} ({axis})"
    return Fit(
        statistics,
        score(fitted, measured, pooled),
        held_out,
        score(held_out, measured, pooled),
        dataclasses.replace(model, name=name, citation=citation, station=station),
        xr.Dataset({"ranges": ranges}, {"predictor": predictors}),
        sources_of(ds),
    )


def _whole_series(variable: xr.Variable, pooled: list[Any]) -> dict[Any, Any]:
    whole = {axis: -1 if dim in pooled else "auto" for axis, dim in enumerate(variable.dims)}
    rechunked = variable.data.rechunk(whole, block_size_limit=_CHUNK_VALUES * variable.dtype.itemsize)
    return dict(zip(variable.dims, rechunked.chunks, strict=True))


def _blocks(axis: TimeAxis, holdout: str | int | None) -> Array:
    labels = {
        "year": axis.middle.astype("datetime64[Y]").astype(int),
        "month": axis.middle.astype("datetime64[M]").astype(int) % 12,
    }
    if holdout is None:
        holdout = next((kind for kind, label in labels.items() if len(np.unique(label)) >= 3), 5)
    if isinstance(holdout, int) and holdout >= 2:
        return np.arange(len(axis.bounds)) * holdout // len(axis.bounds)
    if holdout not in labels:
        raise InputError(f"Unknown holdout {holdout!r}. Use 'year', 'month', or a number of blocks from 2 up.")
    return labels[str(holdout)]


def _require_solution(statistics: xr.Dataset, observed: str) -> None:
    count, terms = statistics["n"].item(), statistics["term"].values
    if count <= len(terms):
        raise InputError(
            f"Too few points: {count} have {observed} and every predictor in sunlight, and {len(terms)} coefficients "
            f"need at least {len(terms) + 1}. Give more data, or fit a simpler form."
        )
    if statistics["coefficient"].isnull().any():
        raise InputError(
            f"The data do not determine the coefficients of {', '.join(terms)}: a predictor is constant, or is "
            "collinear with the others. Give data in which they vary, or fit a form with fewer terms."
        )
