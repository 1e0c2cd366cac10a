"""Figures. Each function returns a Matplotlib figure: save it with `savefig`, or let a notebook show it."""

from pargrid.plot.charts import annual_cycle, diurnal_cycle, predicted_against_observed
from pargrid.plot.mapping import maps

__all__ = ["annual_cycle", "diurnal_cycle", "maps", "predicted_against_observed"]
