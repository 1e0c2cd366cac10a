"""`pargrid fit`."""

from argparse import Namespace
from pathlib import Path

import pargrid
from pargrid.calibration.result import Fit
from pargrid.cli.inputs import open_inputs
from pargrid.core.errors import InputError


def execute(arguments: Namespace) -> None:
    holdout = arguments.holdout
    result = pargrid.fit(
        open_inputs(arguments, arguments.region),
        arguments.form,
        arguments.observed,
        per_cell=arguments.per_cell,
        weighted=arguments.weighted,
        holdout=int(holdout) if holdout and holdout.isdigit() else holdout,
        name=Path(arguments.output).stem if arguments.output else "fitted",
    )
    print(describe_fit(result))
    if arguments.output:
        result.save(arguments.output)
        print(f"Wrote {arguments.output}. Use it with --{result.model.kind}-model {arguments.output}")


def describe_fit(result: Fit) -> str:
    if not result.statistics["n"].ndim:
        return repr(result)
    equation = result.model.equation  # Solves every cell, once.
    cells = result.statistics.assign(rmse=result.held_out_scores["rmse_percent"])
    fitted = int(cells["coefficient"].notnull().all("term").sum())
    if not fitted:
        raise InputError("No cell has enough varied data for this form. Give more data, or fit a simpler form.")
    return (
        f"{equation}\n{fitted} could be fitted. Their medians: adjusted R2 {cells['adjusted_r2'].median().item():.3f}, "
        f"held-out RMSE {cells['rmse'].median().item():.1f}%."
    )
