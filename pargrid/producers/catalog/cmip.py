"""Climate models. Their files hold bounds, which say all that is needed of time."""

from pargrid.producers.record import Producer

PRODUCER = Producer(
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
)
