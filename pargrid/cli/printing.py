"""Text laid out for a terminal."""

import textwrap
from collections.abc import Iterable


def fields(facts: dict[str, str]) -> str:
    width = max(map(len, facts)) + 2
    return "\n".join(
        f"  {name:{width}}{textwrap.indent(fact, ' ' * (width + 2)).lstrip()}" for name, fact in facts.items() if fact
    )


def columns(rows: Iterable[tuple[str, ...]]) -> str:
    rows = list(rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
