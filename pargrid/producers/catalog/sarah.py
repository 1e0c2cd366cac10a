"""CM SAF's SARAH."""

from pargrid.producers.record import Producer, Product, parts_of_days

PRODUCER = Producer("SARAH", {"SIS": "ghi"}, (Product("SARAH's instants", parts_of_days, "instant"),))
