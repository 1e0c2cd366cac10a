"""One function for each command."""

import re
from argparse import Namespace
from pathlib import Path

import pargrid
from pargrid.cli import reports
from pargrid.cli.cluster import cluster_of
from pargrid.cli.inputs import open_inputs
from pargrid.datamodel.axis import TimeAxis
from pargrid.datamodel.provenance import sources_of
from pargrid.errors import InputError, did_you_mean, import_extra
from pargrid.io.atomic import check_destination, refuse_overwriting, replacing
from pargrid.io.csv_output import write_table
from pargrid.io.writing import check_output
from pargrid.models import storage
from pargrid.models.lookup import CATALOGS, find_model
from pargrid.models.record import Model
from pargrid.variables import PHOTONS_PER_JOULE


def _models(arguments: Namespace) -> dict[str, Model]:
    return {kind: find_model(getattr(arguments, f"{kind}_model"), kind) for kind in CATALOGS}


def _photons(arguments: Namespace) -> float:
    return PHOTONS_PER_JOULE if arguments.photons_per_joule is None else float(arguments.photons_per_joule)


def run(arguments: Namespace) -> None:
    output, models = Path(arguments.output), _models(arguments)
    refuse_overwriting(output, arguments.inputs)
    check_output(output)
    ds = open_inputs(arguments, arguments.region)
    if arguments.hourly:
        ds = pargrid.to_hourly(ds.chunk())
    variables = arguments.variables
    out = pargrid.estimate(ds, variables, models["par"], models["diffuse"], photons_per_joule=_photons(arguments))
    with cluster_of(arguments):
        pargrid.write(out, output, compress=arguments.compress)
    print(f"Wrote {output}: {', '.join(map(str, out.data_vars))}; {TimeAxis.of(out)}.")


def _seasons(text: str | None) -> dict[str, tuple[int, ...]]:
    from pargrid.summaries.periods import SEASONS

    if text is None:
        return SEASONS
    first, last = map(int, span.groups()) if (span := re.fullmatch(r"(\d\d?)-(\d\d?)", text)) else (0, 0)
    length = (last - first) % 12 + 1
    if not (1 <= first <= 12 and 1 <= last <= 12 and length < 12):
        raise InputError(f"--dry-season {text} is no season. Give its first and last month as numbers, such as 11-3.")
    year = tuple((first - 1 + n) % 12 + 1 for n in range(12))
    return {"dry": year[:length], "wet": year[length:]}


def atlas(arguments: Namespace) -> None:
    from pargrid.atlas.contents import compile_contents
    from pargrid.atlas.folder import check_folder, write_atlas
    from pargrid.regions.polygons import load_regions

    folder, models, seasons = Path(arguments.output), _models(arguments), _seasons(arguments.dry_season)
    regions = load_regions(arguments.regions)
    check_folder(folder)
    if arguments.geotiff:
        import_extra("rasterio", "geotiff", "Writing GeoTIFF")
    ds = open_inputs(arguments, regions)
    refuse_overwriting(folder, sources_of(ds))
    with cluster_of(arguments):
        contents = compile_contents(ds, regions, models, seasons, _photons(arguments))
    write_atlas(contents, folder, geotiff=arguments.geotiff)
    print(f"Wrote the atlas. Open {folder / 'index.html'} in a browser.")


def info(arguments: Namespace) -> None:
    print(reports.describe_dataset(open_inputs(arguments, arguments.region)))


def models(arguments: Namespace) -> None:
    shown = []
    for name in arguments.names:
        found = [catalog[name] for catalog in CATALOGS.values() if name in catalog]
        if not found and not Path(name).is_file():
            known = [known for catalog in CATALOGS.values() for known in catalog]
            raise InputError(f"Unknown model {name!r}.{did_you_mean(name, known)} `pargrid models` lists them all.")
        shown += found or [storage.load(Path(name))]
    print("\n\n".join(map(reports.describe_model, shown)) or reports.list_models())


def fit(arguments: Namespace) -> None:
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
    print(reports.describe_fit(result))
    if arguments.output:
        result.save(arguments.output)
        print(f"Wrote {arguments.output}. Use it with --{result.model.kind}-model {arguments.output}")


def compare(arguments: Namespace) -> None:
    ds = open_inputs(arguments, arguments.region)
    if output := arguments.output and Path(arguments.output):
        refuse_overwriting(output, sources_of(ds))
        check_destination(output)
    table = pargrid.compare(ds, arguments.observed, arguments.models and arguments.models.split(","))
    print(reports.describe_ranking(table))
    if output:
        with replacing(output) as partial:
            write_table(table.reset_index(), partial)


def fetch(arguments: Namespace) -> None:
    output = Path(arguments.output or f"power_{arguments.step}_{arguments.start}_{arguments.end}.nc")
    check_output(output)
    options = {
        name: getattr(arguments, name) for name in ("step", "parameters", "cache", "api_url", "zarr_url", "timeout")
    }
    ds = pargrid.fetch(arguments.region, arguments.start, arguments.end, **options)
    pargrid.write(ds, output, compress=True)
    print(f"Wrote {output}: {TimeAxis.of(ds)}.\n{ds.attrs['acknowledgement']}\nNext: pargrid atlas {output} -o atlas")
