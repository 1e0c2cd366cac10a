"""The command line's flags and help."""

import argparse
import re
from typing import Any

from pargrid.version import __version__

_INPUTS = "NetCDF, Zarr, NASA POWER (any form), the SSE grid, or a station table (CSV, xlsx); several open as one"
_OR_DEMO = ". With none, a built-in demonstration grid of Nigeria, interpolated from six stations"
_REGION = "'nigeria', a state, a GeoJSON file, or west,south,east,north in degrees"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # No abbreviations: a later flag would break them.
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # So that "--region -5,4,3,12" is a value.

    def error(self, message: str) -> Any:
        self.exit(2, f"pargrid: error: {message}. See `{self.prog} --help`.\n")


def _command(commands: Any, name: str, summary: str, *examples: str) -> argparse.ArgumentParser:
    epilog = "examples:\n" + "\n".join(f"  pargrid {name} {example}".rstrip() for example in examples)
    parser: argparse.ArgumentParser = commands.add_parser(
        name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", epilog=epilog
    )
    return parser


def _add_input(parser: argparse.ArgumentParser, *, demo: bool = False, region: bool = True) -> None:
    parser.add_argument("inputs", nargs="*" if demo else "+", metavar="INPUT", help=_INPUTS + _OR_DEMO * demo)
    if region:
        parser.add_argument("--region", help=f"cut the input to {_REGION}")
    add = parser.add_argument_group("what the input does not say (known producers need none of these)").add_argument
    add("--variable", action="append", metavar="NAME", help="the input's name for GHI, or such as dhi=NAME; repeatable")
    add("--units", action="append", help="GHI's unit, such as 'MJ m-2 d-1', or such as 'ppfd=umol m-2 s-1'; repeatable")
    add("--time-label", choices=("start", "middle", "end", "instant"), help="what a stamp marks in its interval")
    add("--interval", help="the period of each value, such as 10min, 1h, 1D or month")
    add("--utc-offset", type=float, metavar="HOURS", help="how far the input's clock is ahead of UTC (Nigeria: 1)")
    add("--lat", action="append", metavar="DEGREES", help="north of the equator, or STATION=DEGREES; repeatable")
    add("--lon", action="append", metavar="DEGREES", help="east of Greenwich, or STATION=DEGREES; repeatable")
    add("--running-total", action=argparse.BooleanOptionalAction, help="totals since 00 UTC, as in ERA5-Land")
    add("--date-order", choices=("day-first", "month-first"), help="for dates such as 01/02/2024")
    add("--decimal", metavar="MARK", help="'.' or ',', for numbers such as 1,234")
    add("--sheet", help="the worksheet to read")
    add("--no-check", dest="check", action="store_false", help="accept values that seem too bright or too dark")


def _add_models(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("models (`pargrid models` lists them)").add_argument
    add("--par-model", default="alados", metavar="NAME", help="a name or a fitted .json (default: %(default)s)")
    add("--diffuse-model", default="spitters", metavar="NAME", help="a name or a fitted .json (default: %(default)s)")
    add("--photons-per-joule", type=float, metavar="UMOL", help="in a joule of PAR (default: 4.57)")


def _add_cluster(parser: argparse.ArgumentParser) -> None:
    add = (
        parser.add_argument_group("Dask (default: this machine's threads)").add_mutually_exclusive_group().add_argument
    )
    add("--scheduler", metavar="ADDRESS", help="a running dask.distributed scheduler, whose workers see the same files")
    add("--workers", type=int, metavar="N", help="start this many worker processes here")


def _add_observed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--observed", choices=("par", "ppfd", "dhi"), help="the measured variable, if there are several"
    )


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="pargrid",
        description="Photosynthetically active (PAR) and diffuse radiation from gridded sunlight.",
        epilog="Try `pargrid atlas -o atlas`, then open atlas/index.html. Each command has its own --help.",
    )
    parser.add_argument("--version", action="version", version=f"pargrid {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    run = _command(
        commands,
        "run",
        "estimate PAR and diffuse radiation",
        "power.nc --region nigeria -o par.nc",
        "era5_*.nc -o par.zarr --variables ppfd,dhi --workers 4",
    )
    run.add_argument("-o", "--output", required=True, metavar="OUT", help="ending in .nc, .zarr or .csv")
    run.add_argument(
        "--variables",
        metavar="LIST",
        help="of ghi, extraterrestrial, clearness_index, par, ppfd, dli, dhi, diffuse_fraction, ppfd_diffuse "
        "and out_of_range, with commas (default: all that the input allows)",
    )
    run.add_argument("--hourly", action="store_true", help="first spread daily or monthly totals over their hours")
    run.add_argument("--compress", action="store_true", help="make NetCDF smaller, and much slower to write")
    _add_input(run, demo=True)

    atlas = _command(
        commands,
        "atlas",
        "make maps, a table of states and a web page",
        "-o atlas",
        "power.nc -o farms --regions farms.geojson --geotiff",
    )
    atlas.add_argument("-o", "--output", required=True, metavar="FOLDER", help="new, empty, or an earlier atlas")
    atlas.add_argument(
        "--regions", "--region", default="states", help="'states' (default), 'country', a state, or a GeoJSON file"
    )
    atlas.add_argument("--dry-season", metavar="FIRST-LAST", help="month numbers; the rest are wet (default: 11-3)")
    atlas.add_argument("--geotiff", action="store_true", help="also write GeoTIFFs")
    _add_input(atlas, demo=True, region=False)
    for command in (run, atlas):
        _add_models(command)
        _add_cluster(command)

    _add_input(_command(commands, "info", "say how an input is understood, and why", "era5.nc"))

    models = _command(commands, "models", "list the models and their measured errors", "", "sokoto erbs")
    models.add_argument("names", nargs="*", metavar="NAME", help="show these in full; a fitted .json works too")

    fit = _command(
        commands,
        "fit",
        "fit a model's form to your measurements",
        "station.nc --form abuja -o mine.json",
        "station.nc --form 'DHI/H ~ logistic(1 + K)' -o mine.json",
    )
    fit.add_argument(
        "--form", required=True, help="a model whose equation is refitted, or such as 'PAR/H ~ 1 + K + K^2'"
    )
    fit.add_argument("-o", "--output", metavar="MODEL.json", help="save it, for --par-model or --diffuse-model")
    _add_observed(fit)
    fit.add_argument("--per-cell", action="store_true", help="fit each cell or station by itself (default: pooled)")
    fit.add_argument("--weighted", action="store_true", help="minimise the error of the flux, not of the ratio")
    fit.add_argument("--holdout", metavar="BLOCKS", help="'year', 'month', or a number of runs to leave out in turn")
    _add_input(fit)

    compare = _command(
        commands, "compare", "score and rank models against your measurements", "station.nc --observed dhi"
    )
    _add_observed(compare)
    compare.add_argument(
        "--models", metavar="LIST", help="names or fitted .json files, with commas (default: all possible)"
    )
    compare.add_argument("-o", "--output", metavar="SCORES.csv", help="save every score")
    _add_input(compare)

    fetch = _command(
        commands,
        "fetch",
        "download NASA POWER; run it again to resume",
        "--region nigeria --start 2015 --end 2024",
        "--region kano --start 2020 --end 2020 --step hourly -o kano.nc",
    )
    fetch.add_argument("--region", default="nigeria", help=f"{_REGION} (default: %(default)s)")
    fetch.add_argument("--start", type=int, required=True, metavar="YEAR", help="the first year")
    fetch.add_argument("--end", type=int, required=True, metavar="YEAR", help="the last year")
    fetch.add_argument("--step", default="daily", choices=("hourly", "daily", "monthly"), help="(default: %(default)s)")
    fetch.add_argument(
        "--parameters",
        default="ghi",
        metavar="LIST",
        help="besides ghi: dhi, par, clear_sky_index, tmin, tmax, dew_point, relative_humidity",
    )
    fetch.add_argument(
        "-o", "--output", metavar="OUT", help="ending in .nc, .zarr or .csv (default: power_STEP_START_END.nc)"
    )
    fetch.add_argument("--cache", metavar="FOLDER", help="(default: $PARGRID_CACHE, or ~/.cache/pargrid)")
    fetch.add_argument("--api-url", metavar="URL", help="in place of POWER's, up to and including /api/temporal")
    fetch.add_argument("--zarr-url", metavar="URL", help="in place of POWER's hourly store")
    fetch.add_argument(
        "--timeout", type=float, default=120, metavar="SECONDS", help="of silence (default: %(default)s)"
    )
    return parser
