"""One message from a tally: the fault, when and where it is, in which file, and what to do."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pargrid.checks.causes import Reading, explain, spread, worst_bins
from pargrid.checks.faults import Fault
from pargrid.checks.subject import Subject
from pargrid.checks.tally import LIT, Tally
from pargrid.core.arrays import Array

_OVERRULE = "If the values are right, pass check=False (--no-check)."
_MOST_NAMED = 3


def verdict(fault: Fault, tally: Tally, subject: Subject, *, sample: bool = False, untouched: bool = True) -> str:
    """`untouched` is False if the user may have changed the values since they were read."""
    fault = spread(fault, tally)
    files = _files(subject, tally, fault) or list(subject.origins)
    seen, remedy = explain(fault, tally, subject, Reading(files[0].factor if files else 1.0, untouched))
    if tally.bins[..., LIT][fault.strength > 0].sum() < 0.9 * tally.bins[..., LIT].sum():
        remedy += " A keyword applies to the whole input, so run this part by itself, correct it, or leave it out."
    when = _listed([_dates(span, subject) for span in _spans(tally, fault)])
    where = _place(subject.extents[tally.tiles[fault.strength.any(axis=0)]])
    return f"{_naming(files)}{seen}{' in a sample' * sample} {when}, at {where}. {remedy} {_OVERRULE}"


def no_values(subject: Subject) -> str:
    return (
        f"{_naming(subject.origins)}GHI has no value at all: every one is missing. Check the variable, the place "
        "and the dates. To go on with an empty result, pass check=False (--no-check)."
    )


def _listed(items: Sequence[str]) -> str:
    if len(items) > _MOST_NAMED:
        items = [*items[:_MOST_NAMED], f"{len(items) - _MOST_NAMED} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _naming(files: Sequence[Any]) -> str:
    names = _listed(list(dict.fromkeys(origin.name for origin in files if origin.name)))
    return names and f"{names}: "


def _moments(tally: Tally, fault: Fault) -> Array:
    """When the fault begins and ends, in each period."""
    return np.where(np.isnan(tally.excess) | (fault.kind == "dark"), tally.seen, tally.excess)


def _spans(tally: Tally, fault: Fault) -> list[tuple[np.datetime64, np.datetime64]]:
    """The first and last moment of each unbroken stretch."""
    rows = np.flatnonzero(fault.strength.any(axis=1))
    moments = _moments(tally, fault)[rows].astype("datetime64[s]")
    breaks = np.flatnonzero(np.diff(tally.periods[rows]) > 1) + 1
    return [(run[0, 0], run[-1, 1]) for run in np.split(moments, breaks)]


def _dates(span: tuple[np.datetime64, np.datetime64], subject: Subject) -> str:
    if not subject.dated:
        first, last = (f"{moment.item():%B}" for moment in span)
    else:
        first, last = (str(moment)[: 7 if subject.scale == "monthly" else 10] for moment in span)
    return f"from {first} to {last}" if first != last else f"{'in' if subject.scale == 'monthly' else 'on'} {first}"


def _place(extents: Array) -> str:
    edges = {"lat": extents[:, :2], "lon": extents[:, 2:]}
    return ", ".join(
        f"{axis} " + " to ".join(dict.fromkeys(f"{edge:g}" for edge in (np.nanmin(values), np.nanmax(values))))
        for axis, values in edges.items()
    )


def _files(subject: Subject, tally: Tally, fault: Fault) -> list[Any]:
    """Those that hold the worst of the fault, and not only its rim."""
    if len(subject.origins) < 2:
        return list(subject.origins)
    rows, columns = np.nonzero(worst_bins(fault))
    moment = _moments(tally, fault)[rows].mean(axis=1).astype("datetime64[s]")
    lat, lon = subject.extents[tally.tiles[columns]].reshape(-1, 2, 2).mean(axis=2).T
    return [
        origin
        for origin in subject.origins
        if (
            (((origin.first <= moment) & (moment <= origin.last)) | (not subject.dated))
            & (origin.south <= lat)
            & (lat <= origin.north)
            & ((lon - origin.west) % 360 <= origin.east - origin.west)
        ).any()
    ]
