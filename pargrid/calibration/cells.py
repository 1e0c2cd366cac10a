"""One fit for each cell of plain arrays, with blocks held out in turn."""

import numpy as np

from pargrid.calibration.least_squares import predict, solve
from pargrid.core.arrays import Array
from pargrid.models.error_bars import learn
from pargrid.models.formulas import Regression


@np.errstate(all="ignore")
def fit_cells(*arrays: Array, equation: Regression, weighted: bool, pooled: int) -> tuple[Array, ...]:
    """The arrays are the observed flux, each point's block, and then those of `design_arrays`.

    Their last `pooled` axes hold each cell's points. Returns the coefficients, their standard errors, n, R2,
    adjusted R2, the predictors' ranges, the table of error bars, and the fitted and held-out fluxes.
    """
    shape = arrays[0].shape
    flat = (array.reshape(*shape[: len(shape) - pooled], -1) for array in arrays)
    observed, block, *columns, sky, per_value, most = flat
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
        learn(sky, observed, held_out, most),
        fitted.reshape(shape),
        held_out.reshape(shape),
    )
