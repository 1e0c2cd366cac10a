"""The classes of a map's legend, and their colours."""

import numpy as np
from matplotlib import colormaps
from matplotlib.ticker import MaxNLocator

from pargrid.core.arrays import Array

DIVERGING = "PuOr_r"  # Purple and orange stay apart in every common kind of colour blindness.
_DARKEST = 0.12  # Borders would be lost on the darkest part of a scale.


def class_edges(values: Array, decimals: int, most: int = 10, *, about_zero: bool = False) -> Array:
    """Round numbers at equal steps that span the values, and are no finer than they are printed."""
    known, finest = values[np.isfinite(values)], 10.0**-decimals
    lowest, highest = np.round([known.min(), known.max()], decimals + 4) if known.size else (0, 0)
    if about_zero:
        upper = class_edges(np.array([0, max(-lowest, highest)]), decimals, most // 2)
        return np.r_[-upper[:0:-1], upper]
    if highest - lowest < most * finest:
        first = np.floor(lowest / finest + 1e-6)
        return (np.arange(first, max(np.ceil(highest / finest - 1e-6), first + 1) + 1) * finest).round(decimals)
    edges = np.asarray(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(lowest, highest)).round(decimals)
    return edges[max(np.searchsorted(edges, lowest, "right") - 1, 0) : np.searchsorted(edges, highest) + 1]


def class_of(values: Array, edges: Array) -> Array:
    """From 0; -1 for no data."""
    return np.where(np.isfinite(values), np.searchsorted(edges[1:-1], values, "right"), -1)


def class_colours(scale: str, count: int) -> Array:
    """(class, RGBA)."""
    colours = colormaps[scale]
    start, end = (_DARKEST * (sum(colours(extreme)[:3]) < 1.5) for extreme in (0.0, 1.0))
    return np.asarray(colours(np.linspace(start, 1 - end, count) if count > 1 else [0.6]))


def edge_labels(edges: Array) -> list[str]:
    decimals = max(len(f"{edge:.6f}".rstrip("0").partition(".")[2]) for edge in edges)
    return [f"{edge + 0:.{decimals}f}".replace("-", "\u2212") for edge in edges]
