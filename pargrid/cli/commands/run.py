"""`pargrid run`."""

from argparse import Namespace
from pathlib import Path

import pargrid
from pargrid.cli.cluster import cluster_of
from pargrid.cli.inputs import open_inputs
from pargrid.cli.model_choice import chosen_models, chosen_photons
from pargrid.core.atomic import refuse_overwriting
from pargrid.datamodel.axis import TimeAxis
from pargrid.writers.writing import check_output


def execute(arguments: Namespace) -> None:
    output, models = Path(arguments.output), chosen_models(arguments)
    refuse_overwriting(output, arguments.inputs)
    check_output(output)
    ds = open_inputs(arguments, arguments.region)
    if arguments.hourly:
        ds = pargrid.to_hourly(ds.chunk())
    variables = arguments.variables
    out = pargrid.estimate(ds, variables, models["par"], models["diffuse"], photons_per_joule=chosen_photons(arguments))
    with cluster_of(arguments):
        pargrid.write(out, output, compress=arguments.compress, digits=arguments.digits)
    print(f"Wrote {output}: {', '.join(map(str, out.data_vars))}; {TimeAxis.of(out)}.")
