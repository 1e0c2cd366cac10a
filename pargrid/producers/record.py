"""The conventions of known producers, and the names that variables go by."""

from typing import NamedTuple


class Producer(NamedTuple):
    name: str
    variables: dict[str, str]  # its name -> ours. The first few, for GHI, are also how it is recognised.
    time_label: str | None = None  # of sub-daily stamps
    interval: str | None = None  # if fixed, however far apart the stamps are
    monthly_totals_per_day: bool = False
    monthly_extremes: bool = False  # its monthly tmin and tmax are the month's extremes, not means


POWER = Producer(
    "NASA POWER",
    {
        "ALLSKY_SFC_SW_DWN": "ghi",
        "ALLSKY_SFC_SW_DIFF": "dhi",
        "ALLSKY_SFC_PAR_TOT": "par",
        "CLRSKY_KT": "clear_sky_index",
        "T2M_MIN": "tmin",
        "T2M_MAX": "tmax",
        "T2MDEW": "dew_point",
        "RH2M": "relative_humidity",
    },
    "start",
    "1h",
    monthly_extremes=True,
)
ERA5 = Producer(
    "ERA5",
    {"ssrd": "ghi", "msdwswrf": "ghi", "avg_sdswrf": "ghi", "d2m": "dew_point"},
    "end",
    "1h",
    monthly_totals_per_day=True,
)
PRODUCERS = (
    POWER,
    ERA5,
    Producer("MERRA-2", {"SWGDN": "ghi"}, "middle", "1h"),
    Producer("SARAH", {"SIS": "ghi"}, "instant"),
    Producer(
        "CMIP or CORDEX",
        {
            "rsds": "ghi",
            "rsdsdiff": "dhi",
            "sund": "sunshine",
            "tasmin": "tmin",
            "tasmax": "tmax",
            "tdps": "dew_point",
            "hurs": "relative_humidity",
        },
    ),
)
UNKNOWN = Producer("", {})

# In lower case, with underscores between words.
COMMON_NAMES = {
    "ghi": ("global_horizontal_irradiance", "global_radiation", "global_solar_radiation", "solar_radiation", "sw_in"),
    "dhi": ("diffuse_horizontal_irradiance", "diffuse_radiation", "dhi_observed", "sw_dif"),
    "ppfd": ("ppfd_in",),
    "ppfd_diffuse": ("ppfd_dif",),
    "sunshine": ("sunshine_hours", "sunshine_duration"),
    "tmin": ("t_min",),
    "tmax": ("t_max",),
    "dew_point": ("tdew", "dewpoint"),
    "relative_humidity": ("rh", "humidity"),
    "clear_sky_index": ("kt_clear_sky",),
}
