"""`pargrid fetch`."""

from argparse import Namespace
from pathlib import Path

import pargrid
from pargrid.datamodel.axis import TimeAxis
from pargrid.writers.writing import check_output


def execute(arguments: Namespace) -> None:
    output = Path(arguments.output or f"power_{arguments.step}_{arguments.start}_{arguments.end}.nc")
    check_output(output)
    options = {
        name: getattr(arguments, name) for name in ("step", "parameters", "cache", "api_url", "zarr_url", "timeout")
    }
    ds = pargrid.fetch(arguments.region, arguments.start, arguments.end, **options)
    pargrid.write(ds, output, compress=True)
    print(f"Wrote {output}: {TimeAxis.of(ds)}.\n{ds.attrs['acknowledgement']}\nNext: pargrid atlas {output} -o atlas")
