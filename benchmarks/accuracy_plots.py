"""The picture on the accuracy page."""

import calendar

import xarray as xr
from matplotlib.figure import Figure

import pargrid
from pargrid.core.variables import MEGA_PER_DAY
from pargrid.summaries.periods import SEASONS


def diffuse_at_bauchi(days: xr.Dataset, held_out: xr.DataArray, month: xr.DataArray) -> Figure:
    estimates = {
        name: pargrid.estimate(days, ["dhi"], diffuse_model=name)["dhi"] for name in ("spitters", "erbs", "abuja")
    }
    estimates["west-africa, held out"] = held_out
    figure = Figure(figsize=(9, 3.9), layout="constrained")
    figure.suptitle("Diffuse radiation at Bauchi, September 2021 to September 2022")
    cycle, cloud = figure.subplots(1, 2)

    clearness = pargrid.estimate(days, ["clearness_index"])["clearness_index"]
    dry = month.isin(list(SEASONS["dry"])).values
    for label, chosen, colour in (("measured, Nov to Mar", dry, "tan"), ("measured, Apr to Oct", ~dry, "0.6")):
        cloud.scatter(
            clearness[chosen], (days["dhi"] / days["ghi"])[chosen], s=9, color=colour, linewidths=0, label=label
        )
    order = clearness.argsort().values
    for label, dhi in {"measured": days["dhi"], **estimates}.items():
        means = dhi.groupby(month.rename("month")).mean() * MEGA_PER_DAY
        style = {"color": "black", "marker": "o", "markersize": 4} if label == "measured" else {}
        (line,) = cycle.plot(means["month"], means, label=label, **style)
        if label != "measured" and "held out" not in label:
            cloud.plot(clearness[order], (dhi / days["ghi"])[order], color=line.get_color())
    shipped = pargrid.estimate(days, ["diffuse_fraction"], diffuse_model="west-africa")["diffuse_fraction"]
    cloud.plot(clearness[order], shipped[order], color=line.get_color(), label="west-africa, as shipped")

    cycle.set_xticks(range(1, 13), calendar.month_abbr[1:], fontsize=8)
    cycle.set(ylabel="Monthly mean DHI (MJ m\u207b\u00b2 d\u207b\u00b9)", ylim=(0, None))
    cloud.set(xlabel="Daily clearness index", ylabel="Daily diffuse fraction", ylim=(0, 1.08))
    for ax in (cycle, cloud):
        ax.spines[["top", "right"]].set_visible(False)
        ax.legend(frameon=False, fontsize=8, loc="lower left", ncols=2 if ax is cycle else 1)
    return figure
