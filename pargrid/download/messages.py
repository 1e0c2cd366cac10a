"""What the service says when it sends no data."""

from typing import Any


def messages_in(document: Any) -> str:
    """What the service had to say, in either of its two error layouts."""
    said = (document.get("messages") or document.get("detail") or []) if isinstance(document, dict) else []
    items = said if isinstance(said, list) else [said]
    return " ".join(str(item.get("msg", item) if isinstance(item, dict) else item) for item in items)
