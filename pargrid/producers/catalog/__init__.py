"""The known producers. Each file here holds one, as its PRODUCER."""

from pargrid.core.discovery import records_in
from pargrid.producers.record import Producer

PRODUCERS: dict[str, Producer] = {producer.name: producer for producer in records_in(__name__, "PRODUCER")}


def source_changes(source: object) -> tuple[int, ...]:
    """The years in which the radiation of a dataset with this `source` attribute changes its origin."""
    return tuple(year for name, known in PRODUCERS.items() if name in str(source) for year in known.source_changes)
