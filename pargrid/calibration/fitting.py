"""Fitting a model's form to measurements."""

import dataclasses
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import xarray as xr

from pargrid.arrays import Array, once
from pargrid.calibration.design import design_arrays, form_of, ranged_predictors
from pargrid.calibration.least_squares import predict, solve
from pargrid.calibration.observations import observed_name
from pargrid.calibration.scores import score
from pargrid.datamodel.axis import TimeAxis
from pargrid.datamodel.provenance import SOURCES_KEY
from pargrid.datamodel.reading import Keywords
from pargrid.datamodel.standardize import standardize
from pargrid.errors import InputError
from pargrid.io.atomic import refuse_overwriting, replacing
from pargrid.models import storage
from pargrid.models.formulas import Formula, Regression
from pargrid.models.lookup import ModelLike
from pargrid.models.record import Model, Station
from pargrid.models.spatial import PerCell

_CHUNK_VALUES = 1_000_000  # A chunk holds every time step of its cells, once for each term.


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The result of `fit`. Pass it, or its `model`, wherever a model is asked for."""

    statistics: xr.Dataset
    """`coefficient` and `standard_error` by term; `n`, `r2` and `adjusted_r2` of the equation's left side."""
    scores: xr.Dataset
    """`score` of the fitted flux against the observed."""
    held_out: xr.DataArray
    """Each block of time, as predicted by a fit to the other blocks."""
    held_out_scores: xr.Dataset
    _form: Model
    _ranges: xr.DataArray
    _sources: list[str]

    @once
    def model(self) -> Model:
        """The record. For a lazy fit by cell, this computes it."""
        ((scale, form),) = self._form.formulas.items()
        assert isinstance(form, Regression)
        fitted = xr.Dataset({"table": self.statistics["coefficient"], "ranges": self._ranges}).compute()
        ranges = {str(symbol): fitted["ranges"].sel(predictor=symbol).values for symbol in fitted["predictor"].values}
        formula: Formula
        if fitted["table"].ndim == 1:
            formula = dataclasses.replace(form, coefficients=tuple(fitted["table"].values.tolist()))
            limits = {symbol: (float(low), float(high)) for symbol, (low, high) in ranges.items()}
            return dataclasses.replace(self._form, formulas={scale: formula}, fitted_range=limits)
        cells = fitted["table"].isel(term=0)
        lat, lon = (cells[axis].broadcast_like(cells).transpose(*cells.dims).values.ravel() for axis in ("lat", "lon"))
        table = fitted["table"].values.reshape(lat.size, -1)
        formula = PerCell(form, lat, lon, table, {symbol: values.reshape(-1, 2) for symbol, values in ranges.items()})
        return dataclasses.replace(self._form, formulas={scale: formula})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as JSON, with its statistics."""
        refuse_overwriting(Path(path), self._sources)
        document = storage.to_dict(self.model)
        for key, ds in (("statistics", self.statistics), ("held_out_scores", self.held_out_scores)):
            document[key] = {name: storage.plain(values) for name, values in ds.compute().data_vars.items()}
        with replacing(Path(path)) as partial:
            partial.write_text(json.dumps(document, indent=1 if self.statistics["n"].ndim == 0 else None) + "\n")

    def __repr__(self) -> str:
        facts = self.statistics
        if facts["n"].ndim:
            return f"<Fit of {', '.join(facts['term'].values)} in each of {facts['n'].size} cells>"
        lines = [self.model.equation, f"  {'term':12}{'coefficient':>12}{'std. error':>12}"]
        for term, value, error in zip(
            *(facts[key].values for key in ("term", "coefficient", "standard_error")), strict=True
        ):
            lines.append(f"  {term:12}{value:12.5g}{error:12.3g}")
        lines.append(
            f"n {facts['n'].item()}, R2 {facts['r2'].item():.4f}, adjusted R2 {facts['adjusted_r2'].item():.4f}"
        )
        for label, scores in (("fitted", self.scores), ("held out", self.held_out_scores)):
            bias, rmse = (scores[key].item() for key in ("mbe_percent", "rmse_percent"))
            lines.append(f"{label}: bias {bias:+.1f}%, RMSE {rmse:.1f}% on {scores['n'].item()} values")
        return "\n".join(lines)


def fit(
    data: xr.Dataset,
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
    observed = observed_name(ds, observed)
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
        _fit_cells,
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
        xr.DataArray(ranges, {"predictor": predictors}),
        ds.encoding.get(SOURCES_KEY, []),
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


@np.errstate(all="ignore")
def _fit_cells(*arrays: Array, equation: Regression, weighted: bool, pooled: int) -> tuple[Array, ...]:
    shape = arrays[0].shape
    flat = (array.reshape(*shape[: len(shape) - pooled], -1) for array in arrays)
    observed, block, *columns, per_value, most = flat
    design = np.stack(columns[: len(equation.terms)], axis=-1)
    target = observed / per_value
    usable = np.isfinite(target) & np.isfinite(design).all(axis=-1) & (observed >= 0)
    design, target = np.where(usable[..., None], design, 0), np.where(usable, target, 0)
    weights = np.where(usable, per_value if weighted else 1.0, 0)

    def flux(coefficients: Array) -> Array:
        return np.where(usable, np.clip(predict(design, coefficients, equation.link) * per_value, 0, most), np.nan)

    coefficients, errors, r2, adjusted_r2 = solve(design, target, weights, equation.link)
    fitted, held_out = flux(coefficients), np.full(observed.shape, np.nan)
    for label in np.unique(block):
        others = solve(design, target, weights * (block != label), equation.link)
        held_out = np.where(block == label, flux(others.coefficients), held_out)
    if equation.link == "power":  # The solver's first coefficient is ln(a).
        coefficients[..., 0] = np.exp(coefficients[..., 0])
        errors[..., 0] *= coefficients[..., 0]

    ranges = np.empty((*usable.shape[:-1], len(columns) - len(equation.terms), 2))
    for index, column in enumerate(columns[len(equation.terms) :]):
        seen = np.where(usable, column, np.nan)
        ranges[..., index, :] = np.stack([np.fmin.reduce(seen, axis=-1), np.fmax.reduce(seen, axis=-1)], axis=-1)
    ranges += np.abs(ranges) * [-1e-6, 1e-6]  # So that the same data in float32 is still inside.
    return (
        coefficients,
        errors,
        usable.sum(axis=-1),
        r2,
        adjusted_r2,
        ranges,
        fitted.reshape(shape),
        held_out.reshape(shape),
    )
