"""Score every model against the measurements, and rewrite the table and plots that the package and docs show.

python -m benchmarks.validate DATA_FOLDER
"""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import pargrid
from benchmarks import accuracy_plots, docs, records
from pargrid.summaries.periods import SEASONS

ROOT = Path(__file__).parent.parent
TABLE = ROOT / "pargrid/data/validation.csv"
FITTED_AT_BAUCHI = ("west-africa", "west-africa-humidity")
PERIODS = {"all": range(1, 13), **SEASONS}
_LOWEST_COS_ZENITH = 0.087


def month_of(ds: xr.Dataset) -> xr.DataArray:
    if "month" in ds.dims:
        return ds["month"]
    start, end = ds["time_bnds"].values.T
    return ds["time"].copy(data=pd.DatetimeIndex(start + (end - start) / 2).month.values)


def refit(training: xr.Dataset, name: str) -> pargrid.Fit:
    """How the shipped west-africa coefficients are made."""
    return pargrid.fit(training, name, "dhi", weighted=True, holdout="month")


def held_out(name: str, training: xr.Dataset, target: xr.Dataset) -> xr.DataArray:
    """DHI for each calendar month of `target`, from a fit that saw no DHI of that month."""
    predicted = xr.full_like(target["dhi"], np.nan)
    for month in range(1, 13):
        model = refit(training.assign(dhi=training["dhi"].where(month_of(training) != month)), name).model
        unbounded = pargrid.Model(name, model.formulas, model.citation)  # As shipped: with no fitted range.
        predicted = predicted.where(
            month_of(target) != month, pargrid.estimate(target, ["dhi"], diffuse_model=unbounded)["dhi"]
        )
    return predicted


def sun_is_up(ds: xr.Dataset, step: str) -> xr.DataArray:
    top = pargrid.estimate(ds, ["extraterrestrial"])["extraterrestrial"]
    return top > (1361 * _LOWEST_COS_ZENITH if step == "hourly" else 0)


def predictions(
    reference: str, step: str, everything: dict[tuple[str, str], xr.Dataset]
) -> Iterator[tuple[str, str, xr.DataArray]]:
    """(variable, model, estimate), for every model that the record has the inputs of."""
    ds = everything[reference, step]
    for variable in ("ppfd", "par", "dhi", "ppfd_diffuse"):
        kind, catalog = (
            ("par", pargrid.PAR_MODELS) if variable in ("ppfd", "par") else ("diffuse", pargrid.DIFFUSE_MODELS)
        )
        for name in catalog if variable in ds else ():
            if (reference, name) == ("Ilorin", "udo-aro"):  # It is those measurements.
                continue
            if reference == "Bauchi" and name in FITTED_AT_BAUCHI:
                yield (
                    variable,
                    name,
                    held_out(name, everything[reference, "hourly" if step == "hourly" else "daily"], ds),
                )
                continue
            choice: dict[str, Any] = {f"{kind}_model": name}
            try:
                yield variable, name, pargrid.estimate(ds, [variable], **choice)[variable]
            except pargrid.InputError as error:
                if "needs" not in str(error):
                    raise
    if (reference, step) == ("Bauchi", "hourly"):
        yield "ghi", "to_hourly", pargrid.to_hourly(everything[reference, "daily"])["ghi"]


def score_all(everything: dict[tuple[str, str], xr.Dataset]) -> pd.DataFrame:
    rows = []
    for (reference, step), ds in everything.items():
        lit = sun_is_up(ds, step)
        for variable, model, predicted in predictions(reference, step, everything):
            for season in PERIODS if reference == "Bauchi" else ["all"]:
                scores = pargrid.score(predicted, ds[variable].where(lit & month_of(ds).isin(list(PERIODS[season]))))
                n, bias, rmse = (scores[key].item() for key in ("n", "mbe_percent", "rmse_percent"))
                source = "satellite" if reference == "POWER" else "instrument"
                if n > 1:
                    rows.append(
                        (variable, model, reference, source, step, season, n, round(bias, 1) + 0.0, round(rmse, 1))
                    )
    return pd.DataFrame(
        rows, columns=["variable", "model", "reference", "source", "step", "season", "n", "bias", "rmse"]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder that holds ground/ and power/")
    folder = parser.parse_args().data
    if not (folder / "ground").is_dir():
        parser.error(f"{folder} holds no ground/ folder. docs/accuracy.md lists the files that are needed.")
    warnings.simplefilter("ignore", pargrid.PargridWarning)
    everything = records.all_records(folder)
    score_all(everything).to_csv(TABLE, index=False)
    days = everything["Bauchi", "daily"]
    ours = held_out("west-africa", days, days)
    accuracy_plots.diffuse_at_bauchi(days, ours, month_of(days)).savefig(ROOT / "docs/img/bauchi_diffuse.png", dpi=130)
    docs.rewrite_all()
    for name in FITTED_AT_BAUCHI:
        for step in ("hourly", "daily"):
            print(f"{name}, {step}: {refit(everything['Bauchi', step], name)}\n")
    print(f"Rewrote {TABLE.relative_to(ROOT)} and the tables and plot in docs/.")


if __name__ == "__main__":
    main()
