"""`pargrid compare`."""

from argparse import Namespace
from pathlib import Path

import pandas as pd

import pargrid
from pargrid.cli.inputs import open_inputs
from pargrid.cli.printing import columns
from pargrid.core.atomic import check_destination, refuse_overwriting, replacing
from pargrid.datamodel.provenance import sources_of
from pargrid.writers.csv_output import write_table


def execute(arguments: Namespace) -> None:
    ds = open_inputs(arguments, arguments.region)
    if output := arguments.output and Path(arguments.output):
        refuse_overwriting(output, sources_of(ds))
        check_destination(output)
    table = pargrid.compare(ds, arguments.observed, arguments.models and arguments.models.split(","))
    print(describe_ranking(table))
    if output:
        with replacing(output) as partial:
            write_table(table.reset_index(), partial)


def describe_ranking(table: pd.DataFrame) -> str:
    formats = {"rank": "d", "rank_sum": "d", "mbe": "+.2f", "rmse": ".2f", "mbe_percent": "+.1f", "rmse_percent": ".1f"}
    formats |= {"mpe": "+.1f", "t": ".2f", "r2": ".3f", "nse": ".3f", "index_of_agreement": ".3f", "flagged": ".0%"}
    rows = ((name, *(format(table[key][name], spec) for key, spec in formats.items())) for name in table.index)
    return (
        f"{table.attrs['observed']} ({table.attrs['units']}), {table['n'].iloc[0]} values. "
        "Errors are predicted minus observed.\n"
        + columns([("model", *(key.replace("_percent", "%").replace("index_of_", "") for key in formats)), *rows])
    )
