"""docs/api.md, from the signatures and docstrings of the public names."""

import inspect
import re
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import pargrid

_SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
_ENTRY = re.compile(r"^(\S.*)\n((?:(?: {4}.*)?\n)*)", re.MULTILINE)


def _signature(name: str, function: Any) -> str:
    """Without the types, which the text gives in words, and without private arguments."""
    own = inspect.signature(function)
    bare = [
        parameter.replace(annotation=parameter.empty)
        for key, parameter in own.parameters.items()
        if key != "self" and not key.startswith("_")
    ]
    return f"{name}{own.replace(parameters=bare, return_annotation=own.empty)}"


def _entries(text: str) -> str:
    def item(entry: re.Match[str]) -> str:
        lines = [f"  {line.strip()}".rstrip() for line in entry[2].strip().splitlines()]
        return f"- `{entry[1]}`:\n" + "\n".join(lines) + "\n"

    return _ENTRY.sub(item, text.strip() + "\n")


def _as_markdown(docstring: str) -> str:
    """From NumPy's style."""
    summary, *sections = _SECTION.split(docstring)
    parts = [summary.strip()]
    for title, text in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            text = f"```pycon\n{text.strip()}\n```"
        elif title in ("Parameters", "Returns", "Raises", "Warns", "Attributes") and "\n    " in text:
            text = _entries(text)
        parts += [f"**{title}**", text.strip()]
    return "\n\n".join(parts)


def _members(thing: Any) -> list[str]:
    if isinstance(thing, ModuleType):
        return list(thing.__all__)
    own = vars(thing).items() if inspect.isclass(thing) else ()
    return [name for name, member in own if not name.startswith("_") and inspect.isfunction(member) and member.__doc__]


def _described(name: str, thing: Any, depth: int) -> Iterator[str]:
    yield f"{'#' * depth} `{name}`"
    if inspect.isfunction(thing):
        yield f"```text\n{_signature(name, thing)}\n```"
    yield _as_markdown(inspect.getdoc(thing) or "")
    for member in _members(thing):
        yield from _described(f"{name}.{member}", getattr(thing, member), depth + 1)


def reference() -> str:
    public = {name: getattr(pargrid, name) for name in sorted(_members(pargrid), key=str.swapcase)}
    documented = {name: thing for name, thing in public.items() if callable(thing) or isinstance(thing, ModuleType)}
    contents = " · ".join(f"[`{name}`](#{name})" for name in documented if name.islower())
    parts = (part for name, thing in documented.items() for part in _described(name, thing, 2))
    return "\n\n".join([contents, *parts]) + "\n"
