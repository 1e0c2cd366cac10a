"""`pargrid models`."""

from argparse import Namespace
from pathlib import Path

from pargrid.cli.printing import columns, fields
from pargrid.core.errors import InputError, did_you_mean
from pargrid.models import storage
from pargrid.models.evidence import measured_error
from pargrid.models.lookup import CATALOGS
from pargrid.models.record import Model

_ERROR_KEY = "bias / RMSE in % against instruments"


def execute(arguments: Namespace) -> None:
    shown = []
    for name in arguments.names:
        found = [catalog[name] for catalog in CATALOGS.values() if name in catalog]
        if not found and not Path(name).is_file():
            known = [known for catalog in CATALOGS.values() for known in catalog]
            raise InputError(f"Unknown model {name!r}.{did_you_mean(name, known)} `pargrid models` lists them all.")
        shown += found or [storage.load(Path(name))]
    print("\n\n".join(map(describe_model, shown)) or list_models())


def describe_model(model: Model) -> str:
    station = model.station
    facts = {
        "equation": model.equation,
        "inputs": ", ".join(model.inputs),
        "time scales": ", ".join(model.time_scales),
        "fitted range": model.describe_range(),
        "station": f"{station.name} (lat {station.lat:g}, lon {station.lon:g})" if station else "",
        "source": model.citation,
        "note": model.note,
        "caution": model.caution and f"It {model.caution}.",
        "error": f"{measured_error(model)} ({_ERROR_KEY})",
    }
    return f"{model.name} ({model.kind if model.kind == 'diffuse' else model.kind.upper()} model)\n{fields(facts)}"


def list_models() -> str:
    sections = []
    for kind, catalog in CATALOGS.items():
        heading = (f"{kind.upper()} MODELS", "INPUTS", "STEPS", "BIAS / RMSE, %")
        rows = (
            (
                name + " (weak)" * model.note.startswith("Weak"),
                ",".join(model.inputs),
                ",".join(scale[0] for scale in model.time_scales),
                measured_error(model).partition(";")[0],
            )
            for name, model in catalog.items()
        )
        sections.append(columns([heading, *rows]))
    closing = (
        "STEPS: made for hours, days or months. A GHI model is used only when named, with --ghi-model.\n"
        "The defaults are alados and spitters. `pargrid models NAME` gives equation, range and source.\n"
        "The station papers measured neither PAR nor DHI, and their diffuse models are biased low.\n"
        "west-africa is scored on months that it was not fitted on."
    )
    return "\n\n".join([*sections, closing])
