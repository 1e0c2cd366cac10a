"""The flags that cut a result down to some sites, or to longer steps."""

import argparse


def add_summary(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("sites and longer steps").add_argument
    add("--sites", metavar="FILE", help="keep the cells of these points: a table with lat and lon, or a point layer")
    add("--site-name", metavar="COLUMN", help="the column that names the sites")
    add("--site-method", choices=("nearest", "linear"), help="default: nearest, the cell that holds the site")
    add("--step", help="give means over such as 3h, 1D, 10D, dekad, month or year, with dli for whole days")
    add(
        "--day-offset",
        type=float,
        metavar="HOURS",
        help="count --step's days this far ahead of UTC (Nigeria: 1; default: as --utc-offset, or else UTC)",
    )
