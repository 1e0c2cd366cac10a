"""Run every speed benchmark, print the table and draw the scaling plot."""

import argparse
import os
import platform
import tempfile
from importlib.metadata import version
from itertools import chain
from pathlib import Path

from benchmarks import in_memory, on_files, scaling
from benchmarks.docs import markdown
from benchmarks.workload import FULL, TINY, sunlight


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only check that they run; the figures mean nothing")
    parser.add_argument("-o", "--output", type=Path, default=Path("benchmark-results"), help="a folder")
    arguments = parser.parse_args()
    size = TINY if arguments.tiny else FULL
    arguments.output.mkdir(parents=True, exist_ok=True)

    ds = sunlight(size.steps, size.degrees)
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "xarray", "dask", "pvlib"))
    machine = f"{os.cpu_count()} cores, {platform.machine()}; Python {platform.python_version()}"
    setting = f"{ds['ghi'].size:,} cells; {machine}, {libraries}"
    print(setting)
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for result in chain(
            in_memory.against_pvlib(ds, size),
            in_memory.against_the_floor(ds, size),
            in_memory.cos_zenith_against_peers(ds, size),
            in_memory.on_two_threads(ds, size),
            scaling.with_cells(ds, size, arguments.output / "scaling.png"),
            scaling.with_csv_rows(size, Path(scratch)),
            on_files.file_to_file(ds, size, Path(scratch)),
            on_files.peak_memory(size, Path(scratch)),
        ):
            verdict = "" if result.met is None or arguments.tiny else "met" if result.met else "**missed**"
            rows.append([*result[:3], verdict])
            print(f"{result.measure}: {result.value} {verdict}", flush=True)
    (arguments.output / "speed.md").write_text(f"{setting}\n\n{markdown(['measure', 'result', 'target', ''], rows)}")


if __name__ == "__main__":
    main()
