"""What the service says when it sends no data."""

from typing import Any

from pargrid.core.errors import InputError


def messages_in(document: Any) -> str:
    """What the service had to say, in either of its two error layouts."""
    said = (document.get("messages") or document.get("detail") or []) if isinstance(document, dict) else []
    items = said if isinstance(said, list) else [said]
    return " ".join(str(item.get("msg", item) if isinstance(item, dict) else item) for item in items)


def no_values(parameter: str, years: range) -> InputError:
    return InputError(
        f"POWER has no value of {parameter} there from {years[0]} to {years[-1]}: all are missing. Its latest months "
        "come late, and some parameters start in 2001. Choose other years, or other parameters."
    )
