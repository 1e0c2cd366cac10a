"""The producer record."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from pargrid.core.dates import UTC, Clock, is_day_or_more, is_month
from pargrid.core.questions import Question
from pargrid.producers.clues import Clues


@dataclass(frozen=True)
class Product:
    """One kind of file that a producer hands out. What it leaves as None is worked out as for any input."""

    name: str
    shown_by: Callable[[Clues], str | None]  # why a record is this product; None if it is not
    time_label: str | None = None
    interval: Any = None  # a timedelta64 or MONTH, however far apart the stamps are
    totals_over: float | None = None  # the seconds that a unit such as J m-2 covers, if not the interval
    running_total: bool = False  # Values are totals since 00 UTC.
    midnights_only: bool = False  # The other stamps add nothing.
    hours_of_month: bool = False  # The 24 stamps on the 1st are the month's mean day.
    climatology: bool = False  # The stamps are no dates, but twelve months and the year.
    caution: str = ""  # given as a warning
    question: Question | None = None  # It cannot be read until this is answered.


@dataclass(frozen=True)
class Producer:
    name: str
    variables: Mapping[str, str] = field(default_factory=dict)  # its name -> ours; also how it is recognised
    products: tuple[Product, ...] = ()  # The first that fits is taken.
    clock: Clock = UTC  # of a file that says nothing of its own
    monthly_extremes: bool = False  # Its monthly tmin and tmax are the month's extremes, not means.
    versions_along: str | None = None  # a dimension whose layers each hold a part of the times, and NaN elsewhere
    source_changes: tuple[int, ...] = ()  # the years in which its radiation starts to come from another source

    def product(self, clues: Clues) -> tuple[Product, str] | None:
        """The product, and what shows it."""
        return next(((product, why) for product in self.products if (why := product.shown_by(clues))), None)


UNKNOWN = Producer("")


def parts_of_days(clues: Clues) -> str | None:
    """For a producer's sub-daily product: stamps at midnight or noon alone are those of days or months."""
    if is_day_or_more(clues.length) or is_month(clues.step):
        return None
    return "its stamps are parts of days" if clues.within_days or not clues.hours <= {0, 12} else None
