"""The grid as the page holds it: no more cells than a browser handles at once, in two bytes a value."""

import base64
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from pargrid.core.arrays import Array
from pargrid.plot.basemap import BaseMap
from pargrid.summaries.averaging import averaged

MOST_CELLS = 16_000  # Nigeria at 0.1 degrees has 12,000. With every variable and period, a cell takes 300 bytes.
_NO_DATA = 2**16 - 1


def encoded(values: Array, dtype: str) -> str:
    return base64.b64encode(values.astype(dtype).tobytes()).decode()


def packed(values: Array) -> dict[str, Any]:
    known = values[np.isfinite(values)]
    lowest, step = (known.min(), np.ptp(known) / (_NO_DATA - 1) or 1) if known.size else (0, 1)
    counts = np.where(np.isfinite(values), np.round((values - lowest) / step), _NO_DATA)
    return {"lowest": float(lowest), "step": float(step), "counts": encoded(counts, "<u2")}


class PageGrid:
    """The base map's mesh, in blocks of `block` by `block` cells."""

    def __init__(self, base: BaseMap) -> None:
        self.base, shape = base, np.array(base.seen.shape)
        self.block = next(size for size in range(1, shape.max() + 1) if np.ceil(shape / size).prod() <= MOST_CELLS)
        self._starts = [np.arange(0, size, self.block) for size in shape]
        corners = np.ix_(*(np.r_[starts, size] for starts, size in zip(self._starts, shape, strict=True)))
        self.lon, self.lat = base.mesh.lon[corners], base.mesh.lat[corners]
        self.seen = self._sums(base.seen) > 0

    def _sums(self, values: Array) -> Array:
        rows, columns = self._starts
        return np.add.reduceat(np.add.reduceat(values.astype(float), rows, axis=-2), columns, axis=-1)

    def _mean(self, values: xr.Variable, weights: Array) -> tuple[xr.Variable, xr.Variable]:
        values = values.transpose(..., *self.base.dims)
        cells, dims = self.base.mesh.arrange(values.values), (*values.dims[:-2], "row", "column")
        known = np.isfinite(cells)
        total, covered = (xr.Variable(dims, self._sums(part * weights)) for part in (np.where(known, cells, 0), known))
        return total / covered.where(covered > 0), covered / self._sums(weights)

    def means(self, ds: xr.Dataset) -> xr.Dataset:
        """Weighted by area, along `row` and `column`."""
        weights = np.cos(np.radians(self.base.mesh.corners()[1].mean(axis=-1)))
        coords = {name: c for name, c in ds.coords.variables.items() if not set(c.dims) & set(self.base.dims)}
        return xr.Dataset(averaged(ds, set(self.base.dims), partial(self._mean, weights=weights)), coords, ds.attrs)

    @property
    def note(self) -> str:
        size = self.base.cell_size
        if self.block == 1:
            return f"Cells of {size}."
        return (
            f"The grid is coarsened for this page: each cell is the mean of {self.block} by {self.block} cells of "
            f"{size}. Region means, the maps to print and climatology.nc use the full grid."
        )

    def for_script(self) -> dict[str, Any]:
        rows, columns = self.seen.shape
        corners = {"lon": encoded(self.lon, "<f8"), "lat": encoded(self.lat, "<f8")}
        return {"rows": rows, "columns": columns, "regular": self.base.mesh.regular, "note": self.note, **corners}
