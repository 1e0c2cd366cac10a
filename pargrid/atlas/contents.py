"""The numbers in an atlas."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from pargrid.core.errors import InputError, PargridWarning, warn
from pargrid.core.running import computing
from pargrid.core.variables import WEATHER, attrs_of
from pargrid.estimation.estimate import estimate
from pargrid.estimation.inputs import why_unusable
from pargrid.models.catalog import PAR_MODELS
from pargrid.models.record import Model
from pargrid.models.terms import MONTHS
from pargrid.regions.cropping import not_covered
from pargrid.regions.overlap import grid_dims
from pargrid.regions.polygons import Regions, box_around, union_of
from pargrid.summaries.periods import MOSTLY_COVERED, climatology
from pargrid.summaries.zones import zonal_mean

MAPPED = ("par", "dli", "dhi", "diffuse_fraction")
TABULATED = (*MAPPED, "ghi", "par_spread")

# One of each kind that needs only GHI; `nigeria` stands for the six zone fits, `constant` for Calabar's.
_RIVALS = ("alados", "constant", "udo-aro", "tsubo-walker", "nigeria")


@dataclass(frozen=True)
class Contents:
    grids: dict[str, xr.Dataset]  # by "year", "season" and "month"; each has `par_by_model`
    table: xr.Dataset  # (period, region), with the whole area as the last region
    regions: Regions
    models: Mapping[str, Model]
    seasons: Mapping[str, tuple[int, ...]]

    @property
    def attrs(self) -> dict[str, str]:
        return self.grids["month"].attrs


def _with_spread(means: xr.Dataset) -> xr.Dataset:
    par = means["par_by_model"]
    spread = 100 * (par.max("model") - par.min("model")) / par.mean("model").where(par.max("model") > 0)
    attrs = {"long_name": "range of the PAR models over their mean; not an estimate of error", "units": "%"}
    return means.assign(par_spread=(spread.dims, spread.values, attrs))


def _monthly(ds: xr.Dataset, models: Mapping[str, Model], photons_per_joule: float) -> xr.Dataset:
    names = ["par", "ppfd", "out_of_range", *(["ghi", "dhi"] if "ghi" in ds else [])]
    out = estimate(ds, names, models["par"], models["diffuse"], photons_per_joule=photons_per_joule)
    lazy = [climatology(out)]
    if "ghi" not in ds:
        lazy.append(climatology(ds.drop_vars(ds.data_vars.keys() - WEATHER.keys())))
    with computing("Averaging"):
        monthly, *weather = (means.compute() for means in lazy)
    if "ghi" in ds:
        fraction = monthly["dhi"] / monthly["ghi"].where(monthly["ghi"] > 0)
        monthly["diffuse_fraction"] = (fraction.dims, fraction.values, attrs_of("diffuse_fraction"))

    # The station models were made for monthly means, so the rivals are run on those.
    inputs = weather[0] if weather else monthly[["ghi"]]
    rivals = _RIVALS if "ghi" in ds else [n for n, model in PAR_MODELS.items() if not why_unusable(ds, model.inputs)]
    par = {
        name: estimate(inputs, ["par"], name, photons_per_joule=photons_per_joule)["par"].variable for name in rivals
    }
    par[models["par"].name] = monthly["par"].variable
    by_model = xr.Variable.concat([values.transpose(*monthly["par"].dims) for values in par.values()], "model")
    by_model.attrs = {"long_name": "PAR by each model", "units": "W m-2"}
    return (
        monthly.assign(par_by_model=by_model).assign_coords(model=list(par)).assign_attrs(spread_models=", ".join(par))
    )


def compile_contents(
    ds: xr.Dataset,
    regions: Regions,
    models: Mapping[str, Model],
    seasons: Mapping[str, tuple[int, ...]],
    photons_per_joule: float,
) -> Contents:
    if extra := {dim for v in ds.data_vars.values() for dim in v.dims} - {*grid_dims(ds), "time", "month"}:
        if any(ds.sizes[dim] > 1 for dim in extra):
            raise InputError(
                f"An atlas has no room for the dimension {extra.pop()!r}. Select or average over it first."
            )
        ds = ds.squeeze(extra, drop=True)
    monthly = _monthly(ds, models, photons_per_joule)
    coverage = monthly["coverage"].where(monthly["par"].notnull()).min()
    if coverage < MOSTLY_COVERED:
        warn(f"Some monthly means rest on only {coverage.item():.0%} of their time: see `coverage` in climatology.nc.")
    grids = {"month": monthly, "year": climatology(monthly, "year")}
    whole = ("Nigeria" if regions.built_in and len(regions) > 1 else "All regions") + " (whole area)"
    areas = Regions({**regions, whole: union_of(regions)})
    by_month = zonal_mean(monthly, areas)
    if not np.isfinite(by_month["par"]).any():
        raise InputError(f"{not_covered(box_around(regions))} Its values there are missing, or too few.")

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PargridWarning)  # Each was just given, for the year and for the months.
        grids["season"] = climatology(monthly, "season", seasons=seasons)
        rows = [
            zonal_mean(grids["year"], areas).expand_dims(period=["annual"]),
            zonal_mean(grids["season"], areas).rename(season="period"),
            by_month.drop_vars("days")
            .assign_coords(month=[MONTHS[m - 1] for m in monthly["month"].values])
            .rename(month="period"),
        ]
    table = xr.concat([row.assign_coords(period=row["period"].values.astype(object)) for row in rows], "period")
    used = {kind: model for kind, model in models.items() if f"{kind}_model" in monthly.attrs}
    grids = {by: _with_spread(grids[by]) for by in ("year", "season", "month")}
    return Contents(grids, _with_spread(table).transpose(..., "period", "region"), regions, used, seasons)
