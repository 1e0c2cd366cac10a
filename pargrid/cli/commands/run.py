"""`pargrid run`."""

from argparse import Namespace
from pathlib import Path

import pargrid
from pargrid.cli.cluster import cluster_of
from pargrid.cli.inputs import open_inputs
from pargrid.cli.model_choice import chosen_models, chosen_photons, with_chosen_ghi
from pargrid.cli.summary import Summary
from pargrid.core.atomic import refuse_overwriting
from pargrid.datamodel.axis import TimeAxis
from pargrid.writers.writing import check_output


def execute(arguments: Namespace) -> None:
    output, models = Path(arguments.output), chosen_models(arguments)
    refuse_overwriting(output, arguments.inputs)
    check_output(output)
    summary = Summary(arguments)
    ds = with_chosen_ghi(open_inputs(arguments, arguments.region), arguments)
    if arguments.hourly:
        ds = pargrid.to_hourly(ds.chunk())
    photons = chosen_photons(arguments)
    out = summary.of(
        pargrid.estimate(ds, summary.variables, models["par"], models["diffuse"], photons_per_joule=photons)
    )
    with cluster_of(arguments):
        pargrid.write(out, output, compress=arguments.compress, digits=arguments.digits)
    print(f"Wrote {output}: {', '.join(map(str, out.data_vars))}; {TimeAxis.of(out)}.")
